// Beside the chat: the server's warnings, timers and tasks, and what became of each update.
import { postAction } from "./api.js";
import { drawData } from "./data.js";
import { button, byId, drawList, h, setText } from "./dom.js";
import { duration } from "./words.js";

const part = (title, ...content) => h("div", { class: "part" }, h("h3", {}, title), content);

function drawChange({ path, before, after }) {
  return h("p", { class: "change" }, `${path}: `, before && [h("del", {}, before), " → "], h("ins", {}, after));
}

function drawCall({ op, about, optional, fate, reason }) {
  const verdict = h("b", { class: `fate ${fate}` }, fate, fate === "refused" && optional && ", optional");
  return h(
    "li",
    {},
    h("p", {}, h("code", { class: "method" }, op), h("small", { class: "about" }, about), verdict),
    reason && h("small", {}, reason),
  );
}

function badgeOf({ errors, state, calls, at }) {
  if (errors.length > 0) return h("b", { class: "badge" }, "error");
  if (state === "cut off") return h("b", { class: "fate" }, "cut off by a reload");
  const doing = state ?? (calls.some(({ fate }) => fate === "waiting") && "sending");
  if (doing) return h("b", { class: "fate" }, doing, h("span", { "data-since": at }));
  return calls.some(({ fate, optional }) => fate === "refused" && !optional) && h("b", { class: "badge" }, "refused");
}

function drawTrace(trace) {
  const { title, from, routes, update, response, changes, calls, errors, state } = trace;
  const route = routes.join(", ") || (errors.length > 0 || state ? "" : "no route matched");
  return h(
    "details",
    { class: "trace" },
    h("summary", {}, h("strong", {}, title), badgeOf(trace), h("small", {}, from), h("code", {}, route)),
    errors.map((error) => part("Error", h("pre", { class: "error" }, error))),
    !state && part("State", changes.length > 0 ? changes.map(drawChange) : h("small", {}, "No change")),
    calls.length > 0 && part("Calls", h("ol", { class: "calls" }, calls.map(drawCall))),
    response && part("Response", response === "undefined" ? h("small", {}, "Nothing") : drawData(response)),
    h("details", { class: "part" }, h("summary", {}, "Update"), drawData(update)),
  );
}

const named = (label, value) => value !== undefined && [` · ${label} `, h("code", {}, value)];

function drawTimer({ id, name, chat, at, key, data, everyMs, cron }) {
  const onclick = () => postAction("fire", { id, at });
  const period = everyMs ? ` · every ${duration(everyMs)}` : named("cron", cron);
  const about = h("small", {}, chat, named("key", key), period, h("span", { "data-at": at }));
  const fire = button({ "aria-label": `Fire ${name} now`, onclick }, "Fire now");
  return h("li", {}, h("div", {}, h("strong", {}, name), about, data && drawData(data)), fire);
}

function standingOf({ state, attempt, at }) {
  if (state === "running") return `running, attempt ${Math.max(1, attempt)}`;
  return at === undefined ? "waiting for its turn" : [`attempt ${attempt + 1}`, h("span", { "data-at": at })];
}

function drawTask(task) {
  const { id, name, chat, at, key, queue, data, error } = task;
  const onclick = () => postAction("fire", { id, at });
  const about = h("small", {}, chat, named("key", key), named("queue", queue), " · ", standingOf(task));
  return h(
    "li",
    {},
    h("div", {}, h("strong", {}, name), about, data && drawData(data), error && h("pre", { class: "error" }, error)),
    at !== undefined && button({ "aria-label": `Run ${name} now`, onclick }, "Run now"),
  );
}

function drawWarning({ message, fields, count }) {
  return h(
    "li",
    {},
    h("p", {}, message, count > 1 && [" ", h("b", { class: "fate" }, `${count} times`)]),
    fields && drawData(fields),
  );
}

export function makeInspector() {
  const [warnings, timers, tasks, traces] = ["warnings", "timers", "tasks", "traces"].map(byId);
  const idOf = ({ id }) => id;
  /** How far the bot's clock is ahead of this one. */
  let lead = 0;

  function tick() {
    const now = Date.now() + lead;
    for (const due of document.querySelectorAll(":is(#timers, #tasks) [data-at]"))
      setText(due, ` · in ${duration(due.dataset.at - now)}`);
    for (const begun of traces.querySelectorAll("[data-since]")) {
      const ms = now - begun.dataset.since;
      setText(begun, ms < 1000 ? "" : ` for ${duration(ms - 999)}`);
    }
  }
  setInterval(tick, 250);

  /** A new update opens, and the one before closes unless the user has shown interest in it. */
  function drawTraces(list) {
    const wasOpen = new Map([...traces.children].map(({ drawn, open }) => [drawn.key, open]));
    const previous = traces.firstElementChild;
    const hasNews = list.length > 0 && !wasOpen.has(list[0].id);
    if (hasNews && previous && !previous.matches(":hover, :focus-within")) wasOpen.set(previous.drawn.key, false);
    drawList(traces, list, idOf, drawTrace);
    for (const [index, element] of [...traces.children].entries()) {
      element.open = wasOpen.get(element.drawn.key) ?? (index === 0 || list[index].errors.length > 0);
    }
  }

  return {
    draw(view) {
      lead = view.lead;
      byId("warnings-part").hidden = view.warnings.length === 0;
      drawList(warnings, view.warnings, idOf, drawWarning);
      drawList(timers, view.timers, idOf, drawTimer);
      byId("tasks-part").hidden = view.tasks.length === 0;
      drawList(tasks, view.tasks, idOf, drawTask);
      drawTraces(view.traces.toReversed());
      tick();
    },
    /** Brings an update or a warning into view, on a screen too narrow for both panes. */
    reveal(id) {
      if (!document.body.classList.contains("inspecting")) byId("pane").click();
      const element = [...traces.children, ...warnings.children].find(({ drawn }) => drawn.key === id);
      element.open = true;
      element.scrollIntoView({ block: "nearest" });
      (element.querySelector("summary") ?? byId("pane")).focus();
    },
  };
}
