// What became of each update, as text for the inspector.
import { inspect, isDeepStrictEqual } from "node:util";
import type { Op, Update } from "../../api.js";
import type { CallTrace } from "../../engine/deliver.js";
import type { App, Trace } from "../../engine/job.js";
import { messageOfError } from "../../logger.js";
import { chatOf, kindOf, messageOf, textOf, userOf } from "../../ops/inspect.js";
import type { BotRequest } from "../../spec.js";
import { keepManifest } from "../../transaction/manifest.js";
import { type Run, runOf } from "../../transaction/run.js";
import { isPlainObject } from "../../values.js";
import { fileKindOf } from "../emulator/files.js";
import { explain } from "./errors.js";

const CONTENTS = "successful_payment refunded_payment contact location new_chat_members left_chat_member".split(" ");
const KEPT = 100;
const MOST_CHANGES = 50;
const MOST_CHARACTERS = 10_000;

export interface Change {
  path: string;
  before?: string;
  after: string;
}

export interface Call {
  op: string;
  /** Its text, which tells it from others of the same method. */
  about?: string;
  optional?: boolean;
  fate: "waiting" | "sent" | "refused" | "skipped";
  reason?: string;
}

export interface Entry {
  id: string;
  title: string;
  from: string;
  update: string;
  at: number;
  failedAt?: number;
  state?: "running" | "cut off";
  calls: Call[];
  response?: string;
  changes: Change[];
  errors: string[];
}

export function show(value: unknown): string {
  const text = inspect(value, { depth: 10, breakLength: 64, compact: 4, maxArrayLength: 50, maxStringLength: 1000 });
  return text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS)}…` : text;
}

function* differences(path: string, before: unknown, after: unknown): Generator<Change> {
  if (before === after) return;
  const areLists = Array.isArray(before) && Array.isArray(after);
  if (areLists || (isPlainObject(before) && isPlainObject(after))) {
    const [old, next] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
    for (const key of new Set([...old.keys(), ...next.keys()])) {
      yield* differences(areLists ? `${path}[${key}]` : `${path}.${key}`, old.get(key), next.get(key));
    }
  } else if (!isDeepStrictEqual(before, after)) {
    const was = before === undefined ? undefined : show(before);
    yield { path, before: was, after: after === undefined ? "removed" : show(after) };
  }
}

function changesOf({ changes }: Trace): Change[] {
  const found: Change[] = [];
  for (const { key, before, after } of changes) {
    for (const change of differences(key, before, after)) {
      if (found.push(change) === MOST_CHANGES) return [...found, { path: "…", after: "any more are left out" }];
    }
  }
  return found;
}

function callOf({ op, request, optional }: Op): Call {
  const { text, caption } = Object(request);
  const words = text ?? caption;
  return { op, optional, about: typeof words === "string" ? words.slice(0, 100) : undefined, fate: "waiting" };
}

/** A call that fails takes the later ones with it, unless it is optional. */
function settled(calls: Call[], index: number, error: unknown): Call[] {
  const skips = error !== undefined && !calls[index]?.optional;
  return calls.map((call, at) => {
    if (at !== index) return at > index && skips ? { ...call, fate: "skipped" } : call;
    return error === undefined
      ? { ...call, fate: "sent" }
      : { ...call, fate: "refused", reason: messageOfError(error) };
  });
}

const isSending = ({ calls }: Entry) => calls.some(({ fate }) => fate === "waiting");

function titleOf(update: Update): string {
  const { event, callback_query: press, inline_query: inline, message } = update;
  if (event?.task) return `Task ${event.name} ${event.task.outcome ?? ""}`.trimEnd();
  if (event) return `Event ${event.name}`;
  if (inline) return `Inline query “${inline.query}”`;
  if (press) {
    const buttons = messageOf(update)?.reply_markup?.inline_keyboard.flat();
    const button = buttons?.find((candidate) => "callback_data" in candidate && candidate.callback_data === press.data);
    return `Pressed “${button?.text ?? press.data}”`;
  }
  if (!message) return `${kindOf(update)}`;
  const content = CONTENTS.find((key) => key in message);
  return textOf(update) ?? fileKindOf(message) ?? content ?? "message";
}

/** `onStart` hears of each update once, as its handler begins. */
export function makeTraces(onStart: (update: Update) => void, changed: () => void) {
  const entries: Entry[] = [];
  const byUpdate = new WeakMap<Update, Entry>();
  // A handler that threw, or is still running, has no routes in a trace, but its run does.
  const runs = new WeakMap<Entry, Run | undefined>();

  function entryOf({ update }: BotRequest): Entry {
    const known = byUpdate.get(update);
    if (known) return known;
    const entry: Entry = {
      id: crypto.randomUUID(),
      title: titleOf(update),
      from: [userOf(update)?.first_name, chatOf(update)?.title].filter(Boolean).join(" in "),
      update: show(update),
      at: Date.now(),
      changes: [],
      calls: [],
      errors: [],
    };
    if (entries.push(entry) > KEPT) entries.shift();
    byUpdate.set(update, entry);
    return entry;
  }

  /** Calls that go on after a 429 or a reload come with a new copy of their update. */
  function findResumed(update: Update): void {
    const text = show(update);
    const entry = entries.findLast((entry) => entry.update === text && isSending(entry));
    if (entry) byUpdate.set(update, entry);
  }

  function amend(request: BotRequest, change: (entry: Entry) => Partial<Entry>): void {
    const entry = entryOf(request);
    Object.assign(entry, change(entry));
    changed();
  }

  return {
    list: () =>
      entries.map((entry) => ({ ...entry, routes: runs.get(entry)?.matched.map(({ label }) => label) ?? [] })),
    observe(app: App): App {
      const observed: App = (request) => {
        if (!byUpdate.has(request.update)) onStart(request.update);
        runs.set(entryOf(request), runOf(request));
        amend(request, () => ({ state: "running" }));
        return app(request);
      };
      return keepManifest(app, observed);
    },
    onTrace: (trace: Trace) =>
      amend(trace.request, () => ({
        state: undefined,
        response: trace.error === undefined ? show(trace.response) : undefined,
        changes: changesOf(trace),
        calls: trace.calls.map(callOf),
      })),
    onCallTrace({ request, index, error }: CallTrace): void {
      if (!byUpdate.has(request.update)) findResumed(request.update);
      amend(request, ({ calls }) => ({ state: undefined, calls: settled(calls, index, error) }));
    },
    onError: (error: unknown, request: BotRequest) =>
      amend(request, ({ errors }) => ({ state: undefined, errors: [...errors, explain(error)], failedAt: Date.now() })),
    /** A reload ends all work. A handler that was unfinished comes again, as another entry. */
    cutOff(): void {
      for (const entry of entries) {
        if (entry.state || isSending(entry)) entry.state = "cut off";
      }
    },
  };
}
