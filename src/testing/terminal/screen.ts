import type { Message } from "@grammyjs/types";
import { draftLines, keyboardLines, messageLines } from "../emulator/people/transcript.js";
import type { Participant } from "../emulator/people/types.js";

/** Returns a function that gives the lines for whatever has changed in the user's chat since it was last called. */
export function watchChat(user: Participant): () => string[] {
  let shown = new Map<number, Message>();
  let keyboard = "";
  let draft = "";

  function linesFor(message: Message): string[] {
    const earlier = shown.get(message.message_id);
    if (message === earlier || message.from?.id === user.id) return [];
    return earlier ? marked("edited", message) : messageLines(message);
  }

  return () => {
    const now = new Map(user.messages.map((message) => [message.message_id, message]));
    const deleted = [...shown.values()].filter(({ message_id }) => !now.has(message_id));
    const keys = keyboardLines(user.keyboard).join("\n");
    const preview = draftLines(user.draft).join("\n");
    const lines = [
      ...deleted.flatMap((message) => marked("deleted", { ...message, reply_markup: undefined })),
      ...[...now.values()].flatMap(linesFor),
      ...(preview && preview !== draft ? [preview] : []),
      ...(keys === keyboard ? [] : [keys || "(reply keyboard removed)"]),
    ];
    [shown, keyboard, draft] = [now, keys, preview];
    return lines;
  };
}

const marked = (change: string, message: Message) =>
  messageLines(message).map((line, index) => (index === 0 ? `(${change}) ${line}` : line));
