// `streamTask`: a task that reads a stream of text, shows it as it grows, and leaves it whole in the chat.
import {
  placeOf,
  splitText,
  type Task,
  type TaskContext,
  TaskError,
  type TaskOptions,
  task,
  type Update,
} from "../../src/core.js";
import { checkOptionNames } from "../extras/check.js";
import { markdown } from "../markdown/markdown.js";
import { type Answer, type Checkpoint, type Context, makeCheckpoint, type Progress } from "./checkpoint.js";
import { isRefusal, type Markup, type Messages, makeMessages, type Part } from "./messages.js";
import { draftIdOf, startPreviews } from "./previews.js";
import { readAnswer } from "./read.js";

type Anything = Record<string, unknown>;

export interface StreamResult<Value = unknown> {
  /** As the model wrote it, before any formatting. */
  text: string;
  /** Whether a cancel cut it short. */
  stopped: boolean;
  /** The messages that hold it, in order. A blank answer has none. */
  messageIds: number[];
  /** What the generator returned, such as the tokens used. */
  value: (unknown extends Value ? unknown : Value) | undefined;
}

type TextStream<Value> = { [Symbol.asyncIterator](): AsyncIterator<string, Value> };

interface StreamOptions<Input, Data, Value, Session = Anything, Store = Anything, Saved = unknown>
  extends Omit<TaskOptions<Input, Data, unknown, Session, Store, Saved>, "run" | "attempts"> {
  /** Gives the answer piece by piece. Each attempt starts it afresh. */
  run(data: Data, context: TaskContext<Session, Store, Saved>): TextStream<Value> | PromiseLike<TextStream<Value>>;
  /** 3 by default. */
  attempts?: number;
  /** By default "markdown": CommonMark and GitHub's, sent as entities. */
  format?: "markdown" | "text";
  /** By default "edit". A draft has Telegram's stop button, and gives way to edits outside private chats. */
  preview?: "edit" | "draft" | "none";
  /** The `reply_markup` of the last message. */
  keyboard?(result: StreamResult<Value>, data: Data): Markup;
}

type AnyOptions = StreamOptions<unknown, unknown, unknown, unknown, unknown>;

const CHOICES = { format: ["markdown", "text"], preview: ["edit", "draft", "none"] };
const FUNCTIONS = ["run", "keyboard", "cleanUp", "cancelOn"] as const;
const OPTION_NAMES = [...FUNCTIONS, ...Object.keys(CHOICES), "schema", "attempts", "timeoutMs", "concurrency"];

function checkOptions(name: string, options: AnyOptions): void {
  const what = `The task "${name}"`;
  checkOptionNames(options, OPTION_NAMES, what);
  for (const key of FUNCTIONS) {
    if (typeof options[key] === "function" || (key !== "run" && options[key] === undefined)) continue;
    throw new TypeError(`${what} needs a function as \`${key}\`.`);
  }
  for (const key of ["format", "preview"] as const) {
    const given = options[key];
    if (given === undefined || CHOICES[key].includes(given)) continue;
    throw new TypeError(`${what} has the ${key} "${String(given)}". Use one of ${CHOICES[key].join(", ")}.`);
  }
}

const lastingError = (message: string, cause?: unknown) =>
  new TaskError(cause instanceof Error ? `${message} ${cause.message}` : message, { final: true, cause });

/** The context for the author's code, whose checkpoint is one key of the task's. */
function ownContext(context: Context, checkpoint: Checkpoint): TaskContext<unknown, unknown> {
  return {
    ...context,
    save: (own) => checkpoint.change({ own }),
    get saved() {
      return checkpoint.read().own;
    },
  };
}

/** If the value is what cannot be stored, the text still is, and the clean-up delivers it. */
async function keepAnswer(answer: Answer, checkpoint: Checkpoint): Promise<void> {
  try {
    await checkpoint.change({ answer });
  } catch (error) {
    await checkpoint.change({ answer: { ...answer, value: undefined } });
    if (answer.value !== undefined) throw lastingError("What the stream returned cannot be kept.", error);
  }
}

function defineStream(name: string, options: AnyOptions) {
  const { run, cleanUp, cancelOn, keyboard, format, preview = "edit", ...rest } = options;
  const { attempts = 3, timeoutMs = 600_000 } = rest;
  const render = (text: string): Part[] => splitText(format === "text" ? text : markdown(text));

  /** The keyboard goes out with the last message, and is put right if it depends on that message's id. */
  async function deliver({ text, stopped, value }: Answer, data: unknown, messages: Messages): Promise<StreamResult> {
    const parts = render(text);
    const result = () => ({ text, stopped, messageIds: messages.ids(), value });
    const settle = (reply_markup: Markup) =>
      messages.settle(parts.map((part) => (part === parts.at(-1) ? { ...part, reply_markup } : part)));
    if (!keyboard || parts.length === 0) {
      await settle(undefined);
      return result();
    }
    const expected = result();
    const early = await (async () => ({ markup: await keyboard(expected, data) }))().catch(() => undefined);
    await settle(early?.markup);
    const isInline = !early?.markup || "inline_keyboard" in early.markup;
    if (!early || (isInline && `${expected.messageIds}` !== `${messages.ids()}`)) {
      await settle(await keyboard(result(), data));
    }
    return result();
  }

  async function attempt(data: unknown, context: Context): Promise<StreamResult> {
    const place = placeOf(context.update);
    if (!place) throw lastingError(`The task "${name}" has no chat to answer in. Start it from an update in one.`);
    const checkpoint = makeCheckpoint(context);
    const messages = makeMessages(context, checkpoint, place, Date.now() + timeoutMs);

    let { answer } = checkpoint.read();
    if (!answer) {
      const previews =
        preview === "none" ? undefined : startPreviews(preview, { context, checkpoint, messages, place, render });
      try {
        const open = () => run(data, ownContext(context, checkpoint));
        answer = await readAnswer(open, context.signal, (text) => previews?.update(text));
        void previews?.end();
        await keepAnswer(answer, checkpoint);
      } finally {
        await previews?.end();
      }
    }
    return deliver(answer, data, messages).catch((error) => {
      throw isRefusal(error) ? lastingError("Telegram refused the answer.", error) : error;
    });
  }

  /** An answer that the model finished is delivered even so, with no keyboard, which may be what failed. */
  async function tidy(saved: Progress | undefined, context: Context): Promise<void> {
    const checkpoint = makeCheckpoint(context);
    const place = placeOf(context.update);
    const messages = place && makeMessages(context, checkpoint, place, Date.now() + timeoutMs);
    // Side by side, so that neither is skipped because the other has used up the time.
    const [chat, own] = await Promise.allSettled([
      messages?.settle(render(saved?.answer?.text ?? "")),
      (async () => cleanUp?.(saved?.own, ownContext(context, checkpoint)))(),
    ]);
    // After a refusal the chat is closed to the bot, and the outcome says why.
    if (chat.status === "rejected" && !isRefusal(chat.reason)) throw chat.reason;
    if (own.status === "rejected") throw own.reason;
  }

  function isStopped(update: Update, running: { id: string; data: unknown; saved: Progress | undefined }): unknown {
    if (update.stopped_message_generation?.draft_id === draftIdOf(running.id)) return true;
    return cancelOn?.(update, { ...running, saved: running.saved?.own });
  }

  // Any `cancelOn` costs each update a look at the running tasks.
  const watches = preview === "draft" || cancelOn;
  return task(name, {
    ...rest,
    attempts,
    timeoutMs,
    run: attempt,
    cleanUp: tidy,
    cancelOn: watches ? isStopped : undefined,
  });
}

/** Defines a task whose `run` gives text piece by piece, as a language model does. List it in `makeApp`'s `tasks`. */
export function streamTask<Data, Value, Input = Data, Session = Anything, Store = Anything, Saved = unknown>(
  name: string,
  options: StreamOptions<Input, Data, Value, Session, Store, Saved>,
): Task<NoInfer<Input>, NoInfer<Data>, StreamResult<NoInfer<Value>>> {
  checkOptions(name, options as AnyOptions);
  return defineStream(name, options as AnyOptions) as Task<Input, Data, StreamResult<Value>>;
}
