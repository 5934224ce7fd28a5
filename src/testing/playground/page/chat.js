// The list of chats, and the open one.
import { button, byId, drawList, h, setText } from "./dom.js";
import { replyKeyboard } from "./keyboards.js";
import { drawMessage } from "./message.js";
import { summary } from "./words.js";

export function drawSeats(seats, open, onOpen) {
  const rows = seats.map(({ name, label, messages }) => {
    const last = messages.at(-1);
    return { name, label, isOpen: name === open.name, preview: last ? summary(last) : "No messages yet" };
  });
  const draw = ({ name, label, isOpen, preview }) =>
    button(
      { class: "seat", "aria-label": label, "aria-current": isOpen && "true", onclick: () => onOpen(name) },
      h("span", { class: "avatar" }, label[0]),
      h("span", {}, h("strong", {}, label), h("small", {}, preview)),
    );
  drawList(byId("seats"), rows, ({ name }) => name, draw);
}

function welcome({ act }) {
  const start = button({ class: "primary", onclick: () => act({ type: "send", text: "/start" }) }, "Start");
  return h("div", { class: "welcome" }, h("p", {}, "No messages yet. Write one, or send /start."), start);
}

export function drawChat(seat, user) {
  const { name, title, subtitle, action, pinned, messages, keyboard } = seat;
  setText(byId("chat-avatar"), [...title][0]);
  setText(byId("chat-title"), title);
  setText(byId("chat-status"), action ? `${action.replace("upload_", "sending a ").replaceAll("_", " ")}…` : subtitle);
  setText(byId("pinned"), pinned ? `Pinned: ${summary(pinned)}` : "");
  drawList(
    byId("messages"),
    messages.length > 0 ? messages : [null],
    (message) => `${name} ${message?.message_id}`,
    (message) => (message ? drawMessage(message, user) : welcome(user)),
  );
  drawList(
    byId("keyboard"),
    keyboard ? [keyboard] : [],
    () => name,
    () => replyKeyboard(keyboard, user),
  );
  byId("text").placeholder = keyboard?.input_field_placeholder ?? "Message";
}

/** The scroller is laid out from the bottom, where it stays by itself until the user scrolls up. */
export function scrollToNewest() {
  byId("scroller").scrollTop = 0;
}
