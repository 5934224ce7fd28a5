// The kinds of update that carry a message, and the fields that a message can have.
import type { Message } from "@grammyjs/types";
import type { Update } from "../../api.js";
import { checkOptionNames } from "../../options.js";
import { listOf, type OneOrMore } from "./define.js";

export const MESSAGE_KINDS = [
  "message",
  "edited_message",
  "channel_post",
  "edited_channel_post",
  "business_message",
  "edited_business_message",
  "guest_message",
] as const;

export type MessageKind = (typeof MESSAGE_KINDS)[number];

/** A request whose update is of one of the kinds `Kind`, with `Extra` known of its payload. */
export type WithUpdate<Kind extends keyof Update, Extra = unknown> = Kind extends unknown
  ? { update: { [K in Kind]: NonNullable<Update[K]> & Extra } }
  : never;

export type WithMessage<Kind extends MessageKind = "message"> = WithUpdate<Kind>;
export type WithText<Kind extends MessageKind = "message"> = WithUpdate<Kind, { text: string }>;

export interface MessageOptions<Kind extends MessageKind> {
  /** The kinds of update to look in. By default only "message": no edits, channel posts or business messages. */
  on?: OneOrMore<Kind>;
}

export const isMessageKind = (kind: unknown): kind is MessageKind => MESSAGE_KINDS.includes(kind as MessageKind);

const newMessage = (update: Update) => update.message;

export function messageReader(
  builder: string,
  options?: MessageOptions<MessageKind>,
  others: string[] = [],
): (update: Update) => Message | undefined {
  // `list.map(command)` passes an index.
  if (options !== undefined && typeof options !== "number") checkOptionNames(options, ["on", ...others], builder);
  const on = options?.on;
  if (on === undefined) return newMessage;
  const kinds = listOf(on, `The \`on\` option of ${builder}`, `some of ${MESSAGE_KINDS.join(", ")}`, isMessageKind);
  return (update) => {
    for (const kind of kinds) if (update[kind]) return update[kind];
    return undefined;
  };
}
