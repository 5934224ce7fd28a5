// `task(name, options)`: slow or failing work as an effect. This file is what an author sees; run.ts runs it.
import type { UserFromGetMe } from "@grammyjs/types";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Update } from "../../api.js";
import type { Client } from "../../client-type.js";
import { amount, checkOptionNames } from "../../options.js";
import { type Naming, outcomeName } from "../../router/outcomes.js";
import { define } from "../../router/predicates/define.js";
import type { WithEvent } from "../../router/predicates/event.js";
import { after, describeIssues, validatorOf } from "../../schema.js";
import type { Awaitable, Predicate } from "../../spec.js";

type Anything = Record<string, unknown>;

/** What `run` and `cleanUp` get. Name the types of your state where you use them: `TaskContext<Session, Store>`. */
export interface TaskContext<Session = Anything, Store = Anything, Saved = unknown> {
  /** The same on each attempt, and unique for good: use it as an idempotency key. */
  id: string;
  /** From 1. */
  attempt: number;
  /** Its reason is named "AbortError" for a cancel, "TimeoutError" at `timeoutMs`, and "StopError" for a stop. */
  signal: AbortSignal;
  /** A call with no `signal` of its own is aborted at a timeout or a stop, but not at a cancel. */
  client: Client;
  me: UserFromGetMe;
  /** Stands for the update that started the task, so that `reply` and the other builders can address its chat. */
  update: Update;
  /** Committed state as the attempt began. */
  session: Session;
  store: Store;
  read<T = unknown>(key: string): Promise<T | undefined>;
  entries<T = unknown>(prefix: string): AsyncIterable<[key: string, value: T]>;
  /** The latest checkpoint. */
  readonly saved: Saved | undefined;
  /** Commits a checkpoint, which later attempts get. It rejects once this attempt has timed out or lost its claim. */
  save(value: Saved): Promise<void>;
}

export interface TaskOptions<Input, Data, Result, Session = Anything, Store = Anything, Saved = unknown> {
  run(data: Data, context: TaskContext<Session, Store, Saved>): Awaitable<Result>;
  /** Its input is stored, and `run` and `match.data` get its output. */
  schema?: StandardSchemaV1<Input, Data>;
  /** 8 by default. With 1 the task runs at most once. */
  attempts?: number;
  /** For each attempt: 10 minutes by default. */
  timeoutMs?: number;
  /** How many run at once in a process: 100 by default. */
  concurrency?: number;
  /** Runs at least once before a `failed` or `cancelled` outcome of a task that has begun, even after a kill. */
  cleanUp?(saved: Saved | undefined, context: TaskContext<Session, Store, Saved>): unknown;
  /** Asked of each update in the conversation. A truthy answer cancels the task that is running. */
  cancelOn?(update: Update, running: { id: string; data: Data; saved: Saved | undefined }): unknown;
}

/** The first key tells these from whatever else an app keeps under a response's `tasks`. */
type TaskEffect =
  | { readonly "~task": "start"; name: string; data?: unknown; queue?: string; key?: string }
  | { readonly "~task": "cancel"; name: string; key?: string };

/** `ops` only makes it a response to the type checker. `Effects` has no `tasks`, since that may be a middleware's key. */
type TaskResponse = { readonly tasks: readonly TaskEffect[]; ops?: undefined };

interface StartOptions {
  /** Tasks with one queue in a conversation run one at a time, each after the outcome of the one before. */
  queue?: string;
  /** For `cancel(key)`. */
  key?: string;
}

export interface Task<Input = never, Data = unknown, Result = unknown> {
  readonly name: string;
  start(
    ...args: undefined extends Input ? [data?: Input, options?: StartOptions] : [data: Input, options?: StartOptions]
  ): TaskResponse;
  /** Cancels this task's runs in the conversation; with a key, only those that were started with it. */
  cancel(key?: string): TaskResponse;
  readonly done: Predicate<{ data: Data; result: Result }, WithEvent>;
  readonly failed: Predicate<{ data: Data; error: { message: string } }, WithEvent>;
  readonly cancelled: Predicate<{ data: Data }, WithEvent>;
}

/** What an app lists. */
export type AnyTask = Pick<Task, "name" | "cancel">;

/** Thrown from `run` to say what should happen next. */
export class TaskError extends Error {
  override readonly name = "TaskError";
  /** No more attempts are made. */
  readonly final: boolean;
  /** The wait that a service asked for, in place of the usual one. */
  readonly retryAfterMs: number | undefined;

  constructor(message: string, options: { final?: boolean; retryAfterMs?: number; cause?: unknown } = {}) {
    super(message, options);
    this.final = options.final === true;
    this.retryAfterMs = options.retryAfterMs;
  }
}

type AnyOptions = TaskOptions<unknown, unknown, unknown, unknown, unknown>;

/** A task's options, checked and with their defaults. */
export type TaskSpec = AnyOptions &
  Required<Pick<AnyOptions, "attempts" | "timeoutMs" | "concurrency">> & {
    /** Stored data as the schema gives it back. Throws if it does not fit. */
    parse(data: unknown): Awaitable<unknown>;
  };

const specs = new WeakMap<object, TaskSpec>();

export const specOf = (task: object): TaskSpec | undefined => specs.get(task);

const OPTION_NAMES = ["run", "schema", "attempts", "timeoutMs", "concurrency", "cleanUp", "cancelOn"];

export function checkName(name: unknown, what: string): void {
  if (typeof name === "string" && /^[^\0\p{Surrogate}]{1,200}$/u.test(name)) return;
  throw new TypeError(`${what} must be a well-formed string of 1 to 200 characters with no NUL.`);
}

function toSpec(name: string, options: AnyOptions): TaskSpec {
  const what = `The task "${name}"`;
  checkOptionNames(options, OPTION_NAMES, what);
  for (const key of ["run", "cleanUp", "cancelOn"] as const) {
    if (typeof options[key] === "function" || (key !== "run" && options[key] === undefined)) continue;
    throw new TypeError(`${what} needs a function as \`${key}\`.`);
  }
  const validate = validatorOf(what, options.schema);
  const parse = (data: unknown) =>
    after(validate(data), (result) => {
      if (!result.issues) return result.value;
      throw new TypeError(
        `${what} has data that fails its schema (${describeIssues(result.issues)}). ` +
          "Fix the code that starts it, or widen the schema if it was stored by an earlier version of the bot.",
      );
    });
  return {
    ...options,
    parse,
    attempts: amount("attempts", options.attempts, 8),
    timeoutMs: amount("timeoutMs", options.timeoutMs, 600_000),
    concurrency: amount("concurrency", options.concurrency, 100),
  };
}

/** Defines work that a response can start. List it in `makeApp`'s `tasks`. Its name is stored, so keep it. */
export function task<Data, Result, Input = Data, Session = Anything, Store = Anything, Saved = unknown>(
  name: string,
  options: TaskOptions<Input, Data, Result, Session, Store, Saved>,
): Task<NoInfer<Input>, NoInfer<Data>, NoInfer<Result>> {
  checkName(name, "A task's name");
  const spec = toSpec(name, options as AnyOptions);
  // Frozen, so that it can also be a route's whole target.
  const respond = (effect: TaskEffect): TaskResponse => Object.freeze({ tasks: [effect] });

  function outcome<P extends Predicate<unknown, unknown, never>>(kind: "done" | "failed" | "cancelled"): P {
    const predicate = define<P>(`${name}.${kind}`, [], ({ update: { event } }) => {
      if (event?.name !== name || event.task?.outcome !== kind) return undefined;
      return after(spec.parse(event.data), (data) => {
        if (kind === "done") return { data, result: event.result };
        return kind === "failed" ? { data, error: { message: event.error?.description } } : { data };
      });
    });
    return Object.assign(predicate, { outcomes: [outcomeName(name, kind)] } satisfies Naming);
  }

  function start(data?: unknown, given: StartOptions = {}): TaskResponse {
    checkOptionNames(given, ["queue", "key"], `${name}.start`, "Its data goes first.");
    const fields = Object.entries({ data, ...given }).filter(([, value]) => value !== undefined);
    return respond({ "~task": "start", name, ...Object.fromEntries(fields) });
  }

  const defined: Task<Input, Data, Result> = {
    name,
    start,
    cancel: (key) => respond({ "~task": "cancel", name, ...(key !== undefined && { key }) }),
    done: outcome("done"),
    failed: outcome("failed"),
    cancelled: outcome("cancelled"),
  };
  specs.set(defined, spec);
  return defined;
}
