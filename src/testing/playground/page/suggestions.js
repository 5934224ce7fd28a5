// The list above the input: the command menu, or inline results.
import { button, byId, drawList, h } from "./dom.js";

const INLINE_PAUSE_MS = 300;

/** `current()` gives the open chat and the bot. `onPick` gets the action that a suggestion stands for. */
export function makeSuggestions({ current, act, onPick }) {
  const [list, menu, input] = ["suggestions", "menu", "text"].map(byId);
  let isMenuOpen = false;
  let isDismissed = false;
  let results = [];
  let pause;

  function commands() {
    const typed = /^\/(\w*)$/.exec(input.value)?.[1].toLowerCase();
    return current()
      .seat.commands.filter(({ command }) => isMenuOpen || (typed !== undefined && command.startsWith(typed)))
      .map(({ command, description }) => ({
        title: `/${command}`,
        description,
        action: { type: "send", text: `/${command}` },
      }));
  }

  function draw() {
    const items = isDismissed ? [] : [...commands(), ...results];
    const drawItem = ({ title, description, action }) =>
      button({ onclick: () => onPick(action) }, h("strong", {}, title), " ", h("small", {}, description));
    drawList(list, items, (_, index) => index, drawItem);
    menu.hidden = current().seat.commands.length === 0;
    menu.setAttribute("aria-expanded", String(isMenuOpen));
  }

  function reset({ dismissed = false, open = false } = {}) {
    clearTimeout(pause);
    [isDismissed, isMenuOpen, results] = [dismissed, open, []];
    draw();
  }

  async function askInline(typed, query) {
    const found = await act({ type: "inline", query });
    if (!found || input.value !== typed) return;
    results = found.map(({ id, type, title = type, description }) => ({
      title,
      description,
      action: { type: "choose", id: String(id) },
    }));
    draw();
  }

  function onInput() {
    reset();
    const prefix = `@${current().bot.username} `;
    const typed = input.value;
    if (typed.startsWith(prefix)) pause = setTimeout(askInline, INLINE_PAUSE_MS, typed, typed.slice(prefix.length));
  }

  function onKey(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const items = [...list.children];
    if (items.length === 0) return;
    if (event.key === "Escape") {
      reset({ dismissed: true });
      input.focus();
    } else if (step) {
      event.preventDefault();
      const at = items.indexOf(document.activeElement);
      items.at(at < 0 ? Math.min(step, 0) : (at + step) % items.length).focus();
    }
  }

  input.addEventListener("input", onInput);
  list.parentElement.addEventListener("keydown", onKey);
  menu.addEventListener("click", () => {
    reset({ open: !isMenuOpen });
    list.firstElementChild?.focus();
  });
  return { draw, reset, onInput };
}
