// What became of each update, as text for the inspector.

import { inspect, isDeepStrictEqual } from "node:util";
import type { Update } from "../../api.js";
import type { App, Trace } from "../../engine/job.js";
import { chatOf, kindOf, messageOf, textOf, userOf } from "../../ops/inspect.js";
import type { BotRequest } from "../../spec.js";
import { keepManifest } from "../../transaction/manifest.js";
import { type Run, runOf } from "../../transaction/run.js";
import { isPlainObject } from "../../values.js";
import { fileKindOf } from "../emulator/files.js";
import { explain } from "./errors.js";

const KEPT = 100;
const MOST_CHANGES = 50;
const MOST_CHARACTERS = 10_000;

export interface Change {
  path: string;
  before?: string;
  after: string;
}

export interface Entry {
  id: string;
  title: string;
  from: string;
  update: string;
  routes: string[];
  response?: string;
  changes: Change[];
  errors: string[];
}

function show(value: unknown): string {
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

function titleOf(update: Update): string {
  const { event, callback_query: press, inline_query: inline, message } = update;
  if (event) return `Event ${event.name}`;
  if (inline) return `Inline query “${inline.query}”`;
  if (press) {
    const buttons = messageOf(update)?.reply_markup?.inline_keyboard.flat();
    const button = buttons?.find((candidate) => "callback_data" in candidate && candidate.callback_data === press.data);
    return `Pressed “${button?.text ?? press.data}”`;
  }
  if (!message) return `${kindOf(update)}`;
  const content = ["successful_payment", "refunded_payment", "contact", "location"].find((key) => key in message);
  return textOf(update) ?? fileKindOf(message) ?? content ?? "message";
}

export function makeTraces() {
  const entries: Entry[] = [];
  const byUpdate = new WeakMap<Update, Entry>();
  // The trace of a handler that threw has no routes, but its run does.
  const runs = new WeakMap<Update, Run | undefined>();

  function entryOf({ update }: BotRequest): Entry {
    const entry = byUpdate.get(update) ?? {
      id: crypto.randomUUID(),
      title: titleOf(update),
      from: [userOf(update)?.first_name, chatOf(update)?.title].filter(Boolean).join(" in "),
      update: show(update),
      routes: runs.get(update)?.matched.map(({ label }) => label) ?? [],
      changes: [],
      errors: [],
    };
    if (!byUpdate.has(update) && entries.push(entry) > KEPT) entries.shift();
    byUpdate.set(update, entry);
    return entry;
  }

  return {
    entries,
    observe(app: App): App {
      const observed: App = (request) => {
        runs.set(request.update, runOf(request));
        return app(request);
      };
      return keepManifest(app, observed);
    },
    onTrace(trace: Trace): void {
      const response = trace.error === undefined ? show(trace.response) : undefined;
      Object.assign(entryOf(trace.request), { response, changes: changesOf(trace) });
    },
    onError: (error: unknown, request: BotRequest) => void entryOf(request).errors.push(explain(error)),
  };
}
