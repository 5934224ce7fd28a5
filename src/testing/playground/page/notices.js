// What appears over the chat: toasts and dialogs.
import { button, byId, h } from "./dom.js";

const TOAST_MS = 5000;

export function toast(...content) {
  const note = h("p", {}, content);
  byId("toast").replaceChildren(note);
  setTimeout(() => note.remove(), TOAST_MS);
}

/** The browser keeps the focus inside, closes it on Escape, and then gives the focus back. */
export function dialog(title, content, ...buttons) {
  const box = byId("dialog");
  const close = button({ onclick: closeDialog }, "Close");
  box.replaceChildren(h("h2", { id: "dialog-title" }, title), content, h("footer", {}, buttons, close));
  if (!box.open) box.showModal();
}

export const closeDialog = () => byId("dialog").close();
