// The list above the input: the command menu, or inline results.
import { button, byId, drawList, h } from "./dom.js";

const INLINE_PAUSE_MS = 300;

/**
 * `current()` gives the open chat and the bot. `onPick` gets the action that a suggestion stands for, and whether it
 * takes the place of what is typed.
 */
export function makeSuggestions({ current, act, onPick, isEditing }) {
  const [list, menu, input] = ["suggestions", "menu", "text"].map(byId);
  let isMenuOpen = false;
  let isDismissed = false;
  /** The inline query in the field, with its `results` so far and the offset of the `next` page. */
  let search;
  let pause;

  const typed = () => (isEditing() ? "" : input.value);
  const typedCommand = () => /^\/(\w*)$/.exec(typed())?.[1].toLowerCase();

  function commands() {
    const start = typedCommand();
    return current()
      .seat.commands.filter(({ command }) => isMenuOpen || (start !== undefined && command.startsWith(start)))
      .map(({ command, description }) => ({
        title: `/${command}`,
        description,
        action: { type: "send", text: `/${command}` },
      }));
  }

  function results() {
    if (!search?.results) return [];
    const items = search.results.map(({ id, type, title = type, description }) => ({
      title,
      description,
      action: { type: "choose", id: String(id) },
    }));
    if (search.next) return [...items, { title: "More results" }];
    return items.length > 0 ? items : [{ note: "No results" }];
  }

  function drawItem({ title, description, action, note }) {
    if (note) return h("p", { role: "status" }, note);
    const onclick = () => (action ? onPick(action, action.type === "choose" || typedCommand() !== undefined) : more());
    return button({ onclick }, h("strong", {}, title), " ", h("small", {}, description));
  }

  function draw() {
    drawList(list, isDismissed ? [] : [...commands(), ...results()], (_, index) => index, drawItem);
    menu.hidden = current().seat.commands.length === 0;
    menu.setAttribute("aria-expanded", String(isMenuOpen));
  }

  function reset({ dismissed = false, open = false } = {}) {
    clearTimeout(pause);
    [isDismissed, isMenuOpen, search] = [dismissed, open, undefined];
    draw();
  }

  async function ask(asked, offset) {
    asked.isWaiting = true;
    const page = await act({ type: "inline", query: asked.query, offset });
    asked.isWaiting = false;
    if (!page?.results) return;
    Object.assign(asked, { results: [...(asked.results ?? []), ...page.results], next: page.next });
    draw();
  }

  function more() {
    if (search?.next && !search.isWaiting) ask(search, search.next);
  }

  /** Follows a change in the field. */
  function refresh() {
    reset();
    const prefix = `@${current().bot.username} `;
    if (!typed().startsWith(prefix)) return;
    search = { query: typed().slice(prefix.length) };
    pause = setTimeout(ask, INLINE_PAUSE_MS, search);
  }

  function onKey(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const items = [...list.querySelectorAll("button")];
    if (event.key === "Escape" && list.hasChildNodes()) {
      reset({ dismissed: true });
      input.focus();
    } else if (step && items.length > 0) {
      event.preventDefault();
      const at = items.indexOf(document.activeElement);
      items.at(at < 0 ? Math.min(step, 0) : (at + step) % items.length).focus();
    }
  }

  list.parentElement.addEventListener("keydown", onKey);
  list.addEventListener("scroll", () => list.scrollHeight - list.scrollTop < list.clientHeight + 20 && more());
  menu.addEventListener("click", () => {
    reset({ open: !isMenuOpen });
    list.firstElementChild?.focus();
  });
  return { draw, refresh, isShown: () => list.hasChildNodes() };
}
