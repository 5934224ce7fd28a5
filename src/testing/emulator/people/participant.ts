import { forwarded } from "../methods/forward.js";
import { commandMenu } from "../methods/profile.js";
import { isFields } from "../params.js";
import { checkArgument, checkMessage, checkOptions } from "./checks.js";
import { askInline, choose } from "./inline.js";
import { pay } from "./pay.js";
import { press } from "./press.js";
import { isOutside, type Seat, say, visibleDraft, visibleMessages } from "./seat.js";
import type { Participant } from "./types.js";
import { stopDraft, versions, waitFor } from "./watching.js";
import { deleteMessage, edit, fileOf, ownContact, react, sendAlbum, textOf, vote } from "./writing.js";

const ACTION_SHOWN_FOR = 5000;

/** `seat` is asked anew each time, because an upgrade moves a group to another chat. */
export function participant(seat: () => Seat): Participant {
  const { world, user } = seat();
  const sendFile: Participant["sendFile"] = async (kind, data, options) => {
    checkOptions("A file", options);
    return say(seat(), fileOf(world, kind, data, options), options?.replyTo);
  };

  return {
    id: user.id,
    get messages() {
      return visibleMessages(seat());
    },
    get draft() {
      return visibleDraft(seat());
    },
    get keyboard() {
      return isOutside(seat()) ? undefined : seat().room.keyboards.get(user.id);
    },
    get commands() {
      return commandMenu(world, seat().room, user);
    },
    get action() {
      const { room, topic } = seat();
      const { name, thread, at = -Infinity } = room.action ?? {};
      return !isOutside(seat()) && thread === topic && world.now() - at < ACTION_SHOWN_FOR ? name : undefined;
    },
    get toasts() {
      return [...(world.toasts.get(user.id) ?? [])];
    },

    async send(text, options) {
      checkOptions("send", options);
      return say(seat(), textOf(world, text, options?.entities), options?.replyTo);
    },
    sendFile,
    sendPhoto: (data, options) => sendFile("photo", data, options),
    sendDocument: (data, options) => sendFile("document", data, options),
    sendAlbum: (items, options) => sendAlbum(seat(), items, options),
    async sendContact(contact = ownContact(user)) {
      checkArgument(isFields(contact), "a contact", "sendContact({ phone_number, first_name })");
      return say(seat(), { contact });
    },
    async sendLocation(location) {
      const isPoint = Number.isFinite(location?.latitude) && Number.isFinite(location.longitude);
      checkArgument(isPoint, "a location", "sendLocation({ latitude, longitude })");
      return say(seat(), { location });
    },
    async sendWebAppData(button_text, data) {
      const areTexts = typeof button_text === "string" && typeof data === "string";
      checkArgument(areTexts, "two strings", 'sendWebAppData("Order", JSON.stringify(order))');
      return say(seat(), { web_app_data: { button_text, data } });
    },
    async forward(message) {
      checkMessage(message);
      const content = forwarded(message);
      if (!content) throw new Error("A service message, or a protected one, cannot be forwarded.");
      return say(seat(), content);
    },
    edit: (message, text) => edit(seat(), message, text),
    delete: (message) => deleteMessage(seat(), message),
    react: (message, emoji) => react(seat(), message, emoji),
    vote: (message, ...options) => vote(seat(), message, options),
    press: (label, options) => press(seat(), label, options),
    inline: (query, options) => askInline(seat(), query, options),
    choose: (result, options) => choose(seat(), result, options),
    pay: (invoice, options) => pay(seat(), invoice, options),
    waitFor: (pattern) => waitFor(seat(), pattern),
    versions: (message) => versions(seat(), message),
    stopDraft: () => stopDraft(seat()),
  };
}
