// A line over the chat, for a screen on which the inspector is out of sight: the last fault, or a slow handler.
import { button, byId, drawList, h } from "./dom.js";

const SLOW_MS = 1000;

function faultsOf({ traces, warnings }) {
  const failed = traces.flatMap(({ id, title, errors, calls, at, failedAt = at }) => {
    const reason = errors.at(-1) ?? calls.find(({ fate, optional }) => fate === "refused" && !optional)?.reason;
    return reason ? { id, at: failedAt, text: `${title.slice(0, 30)}: ${reason.split("\n")[0]}` } : [];
  });
  return [...failed, ...warnings.map(({ id, at, message }) => ({ id, at, text: message }))];
}

export function makeTrouble(reveal) {
  let view;
  let dismissedAt = 0;

  function drawLine({ id, at, text, isFault }) {
    function dismiss() {
      dismissedAt = at;
      draw();
    }
    const close = isFault && button({ "aria-label": "Dismiss", onclick: dismiss }, "✕");
    return h(
      "div",
      { class: isFault && "fault" },
      h("p", {}, text),
      button({ onclick: () => reveal(id) }, "Show"),
      close,
    );
  }

  function draw() {
    if (!view) return;
    const fault = faultsOf(view)
      .filter(({ at }) => at > dismissedAt)
      .sort((a, b) => a.at - b.at)
      .at(-1);
    const slow = view.traces.find(({ state, at }) => state === "running" && Date.now() + view.lead - at > SLOW_MS);
    const lines = [fault && { ...fault, isFault: true }, slow && { id: slow.id, text: `Still running: ${slow.title}` }];
    drawList(byId("trouble"), lines.filter(Boolean), ({ isFault }) => isFault, drawLine);
  }
  setInterval(draw, SLOW_MS / 2);

  return (next) => {
    view = next;
    draw();
  };
}
