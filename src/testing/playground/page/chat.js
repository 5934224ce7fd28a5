// The list of chats, and the open one.
import { button, byId, drawList, h, setText } from "./dom.js";
import { replyKeyboard } from "./keyboards.js";
import { drawDraft, drawMessage } from "./message.js";
import { summary } from "./words.js";

const OUTSIDE = {
  left: "You are not in this group.",
  banned: "You are banned from this group.",
  muted: "You may not write in this group.",
};

export function startChat(act) {
  for (const type of ["join", "leave", "stop"]) byId(type).addEventListener("click", () => act({ type }));
}

/** Someone who may not write gets the reason in place of the input field. */
function drawStanding(standing) {
  const focused = document.activeElement;
  byId("leave").hidden = standing !== "member" && standing !== "muted";
  byId("join").hidden = standing !== "left";
  byId("outside").hidden = !OUTSIDE[standing];
  byId("dock").hidden = !!OUTSIDE[standing];
  setText(byId("standing"), OUTSIDE[standing] ?? "");
  if (!focused.closest("main [hidden]")) return;
  ["text", "join", "scroller"]
    .map(byId)
    .find((heir) => heir.checkVisibility())
    ?.focus();
}

export function drawSeats(seats, open, onOpen) {
  const rows = seats.map(({ name, label, messages, standing }) => {
    const last = messages.at(-1);
    const preview = last ? summary(last) : (OUTSIDE[standing] ?? "No messages yet");
    return { name, label, isOpen: name === open.name, preview };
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
  const { name, title, subtitle, action, pinned, messages, keyboard, draft, standing } = seat;
  const isNew = messages.length === 0 && !draft && !OUTSIDE[standing];
  setText(byId("chat-avatar"), [...title][0]);
  setText(byId("chat-title"), title);
  setText(byId("chat-status"), action ? `${action.replace("upload_", "sending a ").replaceAll("_", " ")}…` : subtitle);
  setText(byId("pinned"), pinned ? `Pinned: ${summary(pinned)}` : "");
  drawList(
    byId("messages"),
    isNew ? [null] : messages,
    (message) => `${name} ${message?.message_id}`,
    (message) => (message ? drawMessage(message, user) : welcome(user)),
  );
  drawList(
    byId("draft"),
    draft ? [draft] : [],
    () => name,
    (shown) => drawDraft(shown, user),
  );
  byId("stop").hidden = !draft?.can_stop;
  drawStanding(standing);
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
