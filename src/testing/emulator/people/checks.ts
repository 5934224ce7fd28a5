// Tests are often plain JavaScript, where a wrong argument would otherwise become a wrong update.
import type { Message } from "@grammyjs/types";
import { checkOptionNames } from "../../../options.js";
import { isFields } from "../params.js";

const OPTIONS = {
  user: "id username last_name language_code is_premium started",
  group: "id members admins bot supergroup forum username",
  channel: "id members admins bot username",
  in: "anonymous",
  send: "replyTo entities",
  "A file": "filename mime_type caption entities replyTo",
  "An album's item": "data kind filename mime_type caption entities",
  sendAlbum: "replyTo",
  choose: "replyTo",
  press: "message row column location",
  inline: "offset",
  pay: "name email phone_number shipping_address shipping_option_id",
};

export function checkOptions(owner: keyof typeof OPTIONS, options: unknown = {}): void {
  checkOptionNames(options, OPTIONS[owner].split(" "), owner);
}

/** `usage` is a right call, for the error. */
export function checkArgument(isRight: unknown, wanted: string, usage: string): asserts isRight {
  if (!isRight) throw new TypeError(`Expected ${wanted}, as in ${usage}.`);
}

export function checkMessage(message: unknown): asserts message is Message {
  const isMessage = isFields(message) && isFields(message.chat) && typeof message.message_id === "number";
  checkArgument(isMessage, "a message", "ada.messages.at(-1), or what send() gave");
}
