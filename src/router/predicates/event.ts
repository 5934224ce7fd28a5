import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { BotEvent, Method, Result } from "../../api.js";
import { after, describeIssues, validatorOf } from "../../schema.js";
import type { Predicate } from "../../spec.js";
import { define, listOf, type OneOrMore } from "./define.js";

export type WithEvent<Data = unknown> = { update: { event: BotEvent<Data> } };

/** A timer, a call's outcome or an emitted event. `match` is the event, with `data` as the schema gives it back. */
export function event<Input = unknown, Output = Input>(
  names: OneOrMore<string>,
  schema?: StandardSchemaV1<Input, Output>,
): Predicate<BotEvent<NoInfer<Output>>, WithEvent<NoInfer<Input>>> {
  const list = listOf(names, "event", "names", (name) => typeof name === "string" && name !== "");
  const validate = validatorOf("event", schema);

  return define("event", list, ({ update: { event } }) => {
    if (!event || event.task || !list.includes(event.name)) return undefined;
    return after(validate(event.data), (result) => {
      if (!result.issues) return { ...event, data: result.value };
      throw new TypeError(
        `The event "${event.name}" fails its schema (${describeIssues(result.issues)}). ` +
          "Fix the code that sends it, or widen the schema if it was stored by an earlier version of the bot.",
      );
    });
  });
}

/** The `onResult` event of that name, for a call of `method`. `match` is the event, with `result` typed by the method. */
export function resultOf<M extends Method>(
  method: M,
  name: string,
): Predicate<BotEvent & { result: Result<M> }, WithEvent> {
  listOf(
    [method, name],
    "resultOf",
    "a method and an event's name",
    (given) => typeof given === "string" && given !== "",
  );
  return define(
    "resultOf",
    [method, name],
    ({ update: { event } }) => event?.name === name && !event.task && event.result !== undefined && event,
  );
}
