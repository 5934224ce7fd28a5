// What a test can assert after a step: whatever the bot sent, edited, deleted or flashed.
import type { Message } from "@grammyjs/types";
import { fileKindOf } from "../../emulator/files.js";
import type { Seat } from "../cast.js";

/** An expression and its value. With no value, it only has to be there. */
export interface Check {
  expression: string;
  value?: string | number;
}

const OTHER_KINDS = ["dice", "venue", "location", "contact"];

function contentOf(message: Message): [field: string, words?: string] {
  if (message.text) return ["text", message.text];
  if (message.caption) return ["caption", message.caption];
  if (message.invoice) return ["invoice?.title", message.invoice.title];
  if (message.poll) return ["poll?.question", message.poll.question];
  return [fileKindOf(message) ?? OTHER_KINDS.find((kind) => kind in message) ?? "from?.is_bot"];
}

export const wordsOf = (message: Message) => contentOf(message)[1];

/** Notes how a chat stands, and returns the function that tells what has happened in it since. */
export function watchChat({ person, source, group }: Seat, isActor: boolean): () => Check[] {
  // The emulator replaces a message when it is edited.
  const before = new Set((group ?? person).messages);
  const { draft } = person;
  const toasts = person.toasts.length;
  const chat = group ? "group" : source;

  return () => {
    const { messages } = group ?? person;
    const checks = messages.flatMap((message, index): Check[] => {
      if (before.has(message) || !message.from?.is_bot) return [];
      const [field, value] = contentOf(message);
      return [{ expression: `${chat}.messages.at(${index - messages.length})?.${field}`, value }];
    });
    if (person.draft && person.draft !== draft)
      checks.push({ expression: `${source}.draft?.text`, value: person.draft.text });
    const toast = isActor && person.toasts.slice(toasts).at(-1)?.text;
    if (toast) checks.push({ expression: `${source}.toasts.at(-1)?.text`, value: toast });
    const count = { expression: `${chat}.messages.length`, value: messages.length };
    return messages.length < before.size || (isActor && checks.length === 0) ? [...checks, count] : checks;
  };
}
