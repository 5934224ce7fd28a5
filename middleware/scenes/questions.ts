// Steps that ask, and wait until the answer is right.
import type { Contact, KeyboardButton, Location, Message, PhotoSize } from "@grammyjs/types";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import {
  type Awaitable,
  forceReply,
  type Params,
  reply,
  replyKeyboard,
  replyTo,
  type Text,
  type Update,
} from "../../src/core.js";
import { checkName, checkSchema } from "./check.js";
import { commandFor, sentByUser } from "./incoming.js";
import { canShare } from "./keyboard.js";
import { nextStep, refuseAnswer, saveAnswers } from "./moves.js";
import type { Prompt, SceneRequest, Step } from "./types.js";

/** A step that saves a `Value` under `Key`. It fits any scene, whatever that knows of the request. */
export type Question<Key extends string, Value> = Step<unknown, { [K in Key]: Value }>;

export interface QuestionOptions {
  /** Said to a message of the wrong kind. */
  hint?: Prompt;
}

type Markup = Params<"sendMessage">["reply_markup"];

interface Asking<Value> {
  hint: Prompt;
  /** Nothing means that the message is of the wrong kind. */
  read(message: Message): Awaitable<StandardSchemaV1.Result<Value> | undefined>;
  keyboard?(request: SceneRequest): Awaitable<Markup>;
}

const wordsOf = (prompt: Prompt, request: SceneRequest): Awaitable<Text> =>
  typeof prompt === "function" ? prompt(request) : prompt;

/** In a group a bot may hear only replies to it, so the user's reply box is opened. */
function say(update: Update, text: Text, reply_markup?: Markup) {
  if (!update.message || update.message.chat.type === "private") return reply(update, text, { reply_markup });
  return replyTo(update, text, { reply_markup: reply_markup ?? forceReply({ selective: true }) });
}

export const accept = (key: string, value: unknown) => ({ ...saveAnswers({ [key]: value }), ...nextStep() });

export function question<Key extends string, Value>(
  key: Key,
  prompt: Prompt | undefined,
  { hint, read, keyboard }: Asking<Value>,
): Question<Key, Value> {
  checkName(key, "A question");

  async function handler(request: SceneRequest) {
    const { update, scene, route } = request;
    // A mistyped /cancel is nobody's name.
    if (scene.firstVisit || commandFor(request)) {
      // The step is the route's data, and its prompt may have been replaced since the question was made.
      return say(update, await wordsOf((route?.prompt ?? prompt) as Prompt, request), await keyboard?.(request));
    }

    const message = sentByUser(update);
    const result = message && (await read(message));
    if (result && !result.issues) return accept(key, result.value);
    return { ...say(update, result?.issues[0]?.message || (await wordsOf(hint, request))), ...refuseAnswer() };
  }
  return { name: key, prompt, handler } as Question<Key, Value>;
}

const DECIMAL = /^[+-]?\d+(\.\d+)?$/;

/** Zod and Valibot name the type that they expected. Other schemas may not survive a number. */
const wantsNumber = (issue: object) => "expected" in issue && issue.expected === "number";

async function validateText<Value>({ "~standard": schema }: StandardSchemaV1<unknown, Value>, text: string) {
  const result = await schema.validate(text);
  return result.issues?.some(wantsNumber) && DECIMAL.test(text.trim()) ? schema.validate(Number(text)) : result;
}

/** Asks for text, or for a number if the schema wants one. A wrong answer gets the schema's first message. */
export function ask<Key extends string, Value>(
  key: Key,
  schema: StandardSchemaV1<unknown, Value>,
  prompt?: Prompt,
  { hint = "Please answer with text." }: QuestionOptions = {},
): NoInfer<Question<Key, Value>> {
  checkSchema(schema, `The schema of the question "${key}"`);
  const read = ({ text }: Message) => (text === undefined ? undefined : validateText(schema, text));
  return question(key, prompt, { hint, read });
}

const found = <Value>(value: Value | undefined) => (value === undefined ? undefined : { value });

/** Asks for a photo, and saves its largest size. */
export function askPhoto<Key extends string>(
  key: Key,
  prompt?: Prompt,
  { hint = "Please send a photo." }: QuestionOptions = {},
): NoInfer<Question<Key, PhotoSize>> {
  return question(key, prompt, { hint, read: ({ photo }) => found(photo?.at(-1)) });
}

interface SharingOptions extends QuestionOptions {
  /** The label of the button that shares it. */
  button?: string;
}

function sharing<Key extends string, Value>(
  key: Key,
  prompt: Prompt | undefined,
  button: KeyboardButton,
  asking: Asking<Value>,
) {
  const markup = replyKeyboard([button], { one_time_keyboard: true });
  const keyboard = ({ update }: SceneRequest) => (canShare(update) ? markup : undefined);
  return { ...question(key, prompt, { ...asking, keyboard }), sharing: true };
}

/** Asks for a contact. With `own`, only the user's own counts, which proves the phone number. */
export function askContact<Key extends string>(
  key: Key,
  prompt?: Prompt,
  { own = false, button = "Share my contact", hint }: SharingOptions & { own?: boolean } = {},
): NoInfer<Question<Key, Contact>> {
  return sharing(
    key,
    prompt,
    { text: button, request_contact: true },
    {
      hint: hint ?? (own ? "Please share your own contact." : "Please share a contact."),
      read: ({ contact, from }) => found(own && contact?.user_id !== from?.id ? undefined : contact),
    },
  );
}

export function askLocation<Key extends string>(
  key: Key,
  prompt?: Prompt,
  { button = "Share my location", hint = "Please share a location." }: SharingOptions = {},
): NoInfer<Question<Key, Location>> {
  const read = ({ location }: Message) => found(location);
  return sharing(key, prompt, { text: button, request_location: true }, { hint, read });
}
