import type { Message } from "@grammyjs/types";
import { UPDATE_KINDS, type Update, type UpdateKind } from "../../api.js";
import type { Predicate } from "../../spec.js";
import { checkNoMore, define, listOf, type OneOrMore } from "./define.js";
import { isMessageField } from "./message-fields.js";
import { isMessageKind, type MessageKind, type WithUpdate } from "./messages.js";

type Kind = UpdateKind | "event";

/** A kind of update, a field of a new message, or a field of one kind of message. */
export type UpdateFilter = Kind | keyof Message | `${MessageKind}:${keyof Message}`;

type WithField<K extends MessageKind, Field extends keyof Message> = WithUpdate<K, Required<Pick<Message, Field>>>;

/** What `on(filter)` proves about a request. */
export type On<Filter extends UpdateFilter> = Filter extends Kind
  ? WithUpdate<Filter>
  : Filter extends keyof Message
    ? WithField<"message", Filter>
    : Filter extends `${infer K extends MessageKind}:${infer Field extends keyof Message}`
      ? WithField<K, Field>
      : never;

function testOf(filter: string): ((update: Update) => boolean) | undefined {
  if (filter === "event" || UPDATE_KINDS.includes(filter as UpdateKind)) return (update) => !!update[filter as Kind];
  const [kind, field, extra] = filter.includes(":") ? filter.split(":") : ["message", filter];
  if (!isMessageKind(kind) || !isMessageField(field) || extra !== undefined) return undefined;
  return (update) => update[kind]?.[field] !== undefined;
}

/**
 * `on("callback_query")`, `on("photo")` or `on("channel_post:photo")`.
 * "poll" is the kind of update; a message that holds a poll is "message:poll".
 */
export function on<const Filter extends UpdateFilter>(filters: OneOrMore<Filter>): Predicate<true, NoInfer<On<Filter>>>;
export function on(filters: OneOrMore<string>, ...more: unknown[]): Predicate<true> {
  checkNoMore("on", more);
  const expected = 'a kind of update ("callback_query"), a field of a message ("photo") or both ("channel_post:photo")';
  const list = listOf(filters, "on", expected, (filter) => typeof filter === "string" && !!testOf(filter));
  const tests = list.flatMap((filter) => testOf(filter) ?? []);
  return define("on", list, ({ update }) => tests.some((test) => test(update)));
}
