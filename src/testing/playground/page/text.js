// Turns a text and its entities into nodes.
import { button, h, link } from "./dom.js";

const TAGS = new Map([
  ["bold", "strong"],
  ["italic", "em"],
  ["underline", "u"],
  ["strikethrough", "s"],
  ["code", "code"],
  ["pre", "pre"],
  ["blockquote", "blockquote"],
  ["expandable_blockquote", "blockquote"],
]);
const MARKED = ["mention", "text_mention", "hashtag", "cashtag", "phone_number"];

function spoiler(children) {
  const reveal = () => {
    const shown = h("span", { tabindex: -1 }, children);
    cover.replaceWith(shown);
    shown.focus();
  };
  const hidden = h("span", { inert: true }, children);
  const cover = button({ class: "spoiler", "aria-label": "Show spoiler", onclick: reveal }, hidden);
  return cover;
}

function wrap({ type, url }, covered, children, onCommand) {
  if (TAGS.has(type)) return h(TAGS.get(type), {}, children);
  if (type === "spoiler") return spoiler(children);
  if (type === "text_link") return link(url, {}, children);
  if (type === "url") return link(covered.includes("://") ? covered : `https://${covered}`, {}, children);
  if (type === "email") return link(`mailto:${covered}`, {}, children);
  if (type === "bot_command") return button({ class: "command", onclick: () => onCommand(covered) }, children);
  return h("span", { class: MARKED.includes(type) && "marked" }, children);
}

export function formatted(text, entities = [], onCommand) {
  const waiting = entities.toSorted((a, b) => a.offset - b.offset || b.length - a.length);

  function nodesBetween(start, end) {
    const nodes = [];
    let at = start;
    while (waiting[0]?.offset < end) {
      const entity = waiting.shift();
      const from = Math.max(at, entity.offset);
      const to = Math.max(from, Math.min(end, entity.offset + entity.length));
      nodes.push(text.slice(at, from), wrap(entity, text.slice(from, to), nodesBetween(from, to), onCommand));
      at = to;
    }
    return [...nodes, text.slice(at, end)];
  }

  return h("div", { class: "text", dir: "auto" }, nodesBetween(0, text.length));
}
