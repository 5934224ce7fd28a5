// Beside the chat: waiting timers, and what became of each update.
import { post } from "./api.js";
import { drawData } from "./data.js";
import { button, byId, drawList, h, setText } from "./dom.js";
import { duration } from "./words.js";

const part = (title, ...content) => h("div", { class: "part" }, h("h3", {}, title), content);

function drawChange({ path, before, after }) {
  return h("p", { class: "change" }, `${path}: `, before && [h("del", {}, before), " → "], h("ins", {}, after));
}

function drawTrace({ title, from, routes, update, response, changes, errors }) {
  const route = routes.join(", ") || (errors.length > 0 ? "" : "no route matched");
  const failed = errors.length > 0 && h("b", { class: "badge" }, "error");
  return h(
    "details",
    { class: "trace", open: !!failed },
    h("summary", {}, h("strong", {}, title), failed, h("small", {}, from), h("code", {}, route)),
    errors.map((error) => part("Error", h("pre", { class: "error" }, error))),
    part("State", changes.length > 0 ? changes.map(drawChange) : h("small", {}, "No change")),
    response && part("Response", response === "undefined" ? h("small", {}, "Nothing") : drawData(response)),
    h("details", { class: "part" }, h("summary", {}, "Update"), drawData(update)),
  );
}

function drawTimer({ id, name, chat, at }) {
  const fire = button({ "aria-label": `Fire ${name} now`, onclick: () => post("fire", { id }) }, "Fire now");
  return h("li", {}, h("span", {}, h("strong", {}, name), h("small", {}, chat, h("span", { "data-at": at }))), fire);
}

export function makeInspector() {
  const [timers, traces] = ["timers", "traces"].map(byId);
  /** How far the bot's clock is ahead of this one. */
  let lead = 0;

  function countDown() {
    for (const due of timers.querySelectorAll("[data-at]")) {
      setText(due, ` · in ${duration(Number(due.dataset.at) - Date.now() - lead)}`);
    }
  }
  setInterval(countDown, 250);

  /** The newest update opens, and the one before closes unless the user has shown interest in it. */
  function follow(previous) {
    const newest = traces.firstElementChild;
    if (!newest || newest === previous) return;
    if (previous && !previous.matches(":hover, :focus-within")) previous.open = false;
    newest.open = true;
  }

  return (view) => {
    const previous = traces.firstElementChild;
    lead = view.now - Date.now();
    drawList(timers, view.timers, ({ id }) => id, drawTimer);
    drawList(traces, view.traces.toReversed(), ({ id }) => id, drawTrace);
    follow(previous);
    countDown();
  };
}
