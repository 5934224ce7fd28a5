import type { InlineKeyboardButton } from "@grammyjs/types";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { decodeValue, encodeValue } from "../../codec.js";
import { checkOptionNames } from "../../options.js";
import { after, describeIssues, isThenable, validatorOf } from "../../schema.js";
import type { AppRequest, Predicate } from "../../spec.js";
import { isPlainObject, seal } from "../../values.js";
import { Refusal } from "../refusal.js";
import { define, show } from "./define.js";
import type { WithUpdate } from "./messages.js";
import { refusePress, type StaleText } from "./stale.js";

export interface Action<Input = Record<string, unknown>, Output = Input> {
  readonly name: string;
  /** A button for an inline keyboard. Its data may be of any size. */
  button(
    text: string,
    ...data: Record<never, never> extends Input ? [data?: Input] : [data: Input]
  ): InlineKeyboardButton.CallbackButton;
  /** A press of one of those buttons. `match` is its data, as the schema gives it back. */
  readonly pressed: Predicate<Output, WithUpdate<"callback_query", { data: string }>>;
}

export interface ActionOptions {
  /** The answer to a press whose data fails the schema, as a button from an earlier version of the bot may. */
  staleText?: StaleText;
}

/** The data comes from the user's client, so it may be anything. */
function decode(payload: string): object | undefined {
  try {
    const data = payload === "" ? {} : decodeValue(payload);
    return isPlainObject(data) ? data : undefined;
  } catch {
    return undefined;
  }
}

/** A kind of button, and the predicate for its presses. Its data is an object, since `match` must be truthy. */
export function action<Input extends object = Record<string, unknown>, Output extends object = Input>(
  name: string,
  schema?: StandardSchemaV1<Input, Output>,
  options: ActionOptions = {},
): Action<Input, Output> {
  checkOptionNames(options, ["staleText"], "action");
  const { staleText } = options;
  if (typeof name !== "string" || !/^[^:]+$/.test(name)) {
    throw new TypeError(`action takes a name that is not empty and has no ":", not ${show(name)}.`);
  }
  const validate = validatorOf("action", schema);
  const prefix = `${name}:`;

  function button(text: string, data: unknown = {}): InlineKeyboardButton.CallbackButton {
    const what = `A button of the action "${name}"`;
    if (typeof text !== "string" || text === "") throw new TypeError(`${what} needs a text, not ${show(text)}.`);
    if (!isPlainObject(data)) throw new TypeError(`${what} takes an object as its data, such as { id: 7 }.`);
    const result = validate(data);
    // An asynchronous schema has its say when the button is pressed.
    if (isThenable(result)) result.then(undefined, () => {});
    else if (result.issues) throw new TypeError(`${what} fails its schema (${describeIssues(result.issues)}).`);
    const payload = encodeValue(seal(data, `The data of the action "${name}"`));
    return { text, callback_data: payload === "{}" ? name : prefix + payload };
  }

  function test(request: AppRequest): unknown {
    const sent = request.update.callback_query?.data;
    if (sent === undefined || (sent !== name && !sent.startsWith(prefix))) return undefined;
    const refusal = () => new Refusal(refusePress(request, staleText));
    const data = decode(sent.slice(prefix.length));
    if (!data) throw refusal();
    return after(validate(data), (result) => {
      if (result.issues) throw refusal();
      return result.value;
    });
  }
  return { name, button, pressed: define("action", [name], test) };
}
