import type { StandardSchemaV1 } from "@standard-schema/spec";
import { type AppRequest, type Handler, on, type Route, runRoute, wrapRoute } from "../../src/core.js";
import { checkDuration, checkName, checkOptionNames, checkSchema } from "./check.js";
import { sentByUser } from "./incoming.js";
import type { AnyApp, CurrentScene, Fields, Scene, SceneRequest, Step } from "./types.js";

/** The answers of the steps before the one at `Index`, or of all. */
type Answered<Answers, Index = never, Seen extends unknown[] = []> = `${Seen["length"]}` extends Index
  ? unknown
  : Answers extends readonly [infer First, ...infer Rest]
    ? First & Answered<Rest, Index, [...Seen, First]>
    : Answers extends readonly []
      ? unknown
      : Fields;

/** A scene that declares nothing about its state may keep anything in it. */
type StateOf<Known> = unknown extends Known ? Fields : { [K in keyof Known]: Known[K] };

type Routes<Extra> =
  | readonly Route<Extra>[]
  | { readonly [command: `/${string}`]: Route<Extra>[1]; length?: undefined; size?: undefined }
  | ReadonlyMap<Route<Extra>[0], Route<Extra>[1]>;

export interface SceneOptions<Answers extends readonly unknown[], Initial, Input, Params, Extra> {
  steps: {
    [K in keyof Answers]: Step<
      NoInfer<SceneRequest<StateOf<Initial & Answered<Answers, K>>, Params, Extra>>,
      Answers[K]
    >;
  };
  /** Checks and types what `enterScene` is given. */
  params?: StandardSchemaV1<Input, Params>;
  /** The state at the start. It also types what steps save besides the answers to questions. */
  initial?: Initial;
  /** Tried at every step, before the step. */
  routes?: Routes<NoInfer<Extra & { scene: CurrentScene<Initial & Partial<StateOf<Answered<Answers>>>, Params> }>>;
  /** Runs after the last step. The scene then ends, unless the response moves elsewhere. */
  done?: Handler<NoInfer<SceneRequest<StateOf<Initial & Answered<Answers>>, Params, Extra>>>;
  /** How long the scene waits, counted from the last answer. */
  timeoutMs?: number;
  /** Runs when that time is up. The scene then ends, unless the response stays or moves elsewhere. */
  onTimeout?: Handler<NoInfer<SceneRequest<Initial & Partial<StateOf<Answered<Answers>>>, Params, Extra>>>;
}

export type WaitingStep = Step & { waitsFor(request: AppRequest): unknown; sharing?: boolean };

/** A scene as `wrapScenes` reads it. */
export interface Definition extends Omit<SceneOptions<[], Fields, Fields, Fields, AnyApp>, "steps"> {
  name: string;
  steps: readonly WaitingStep[];
}

const OPTION_NAMES = ["steps", "params", "initial", "routes", "done", "timeoutMs", "onTimeout"];

function toWaiting(step: Step, what: string): WaitingStep {
  if (typeof step?.handler !== "function") {
    throw new TypeError(`${what} is not a step. Write ask(key, schema, prompt) or { name, handler }.`);
  }
  checkName(step.name, what);
  if ("prompt" in step && !step.prompt) throw new TypeError(`${what} has no prompt. Give it the words to ask with.`);
  const awaited = step.on ?? (({ update }) => sentByUser(update) !== undefined);
  return { ...step, waitsFor: typeof awaited === "function" ? awaited : on(awaited) };
}

function checkSteps(steps: readonly Step[] | undefined, what: string): WaitingStep[] {
  if (!Array.isArray(steps) || steps.length === 0)
    throw new TypeError(`${what} needs \`steps\`, a list of one or more.`);
  const checked = steps.map((step, index) => toWaiting(step, `${what}: steps[${index}]`));
  const twice = checked.find(({ name }, index) => checked.findIndex((other) => other.name === name) < index);
  if (twice) throw new TypeError(`${what} has two steps named "${twice.name}". Give each its own name or key.`);
  return checked;
}

function define(name: string, options: Omit<Definition, "name">): Definition {
  checkName(name, "A scene");
  const what = `The scene "${name}"`;
  const steps = checkSteps(options?.steps, what);
  checkOptionNames(options, OPTION_NAMES, what);
  if (options.params !== undefined) checkSchema(options.params, `${what}: params`);
  checkDuration(options.timeoutMs, `${what}: timeoutMs`);
  for (const hook of ["done", "onTimeout"] as const) {
    if (options[hook] === undefined || typeof options[hook] === "function") continue;
    throw new TypeError(`${what}: ${hook} must be a handler, a function from a request to a response.`);
  }
  if (options.onTimeout && !options.timeoutMs) throw new TypeError(`${what} has onTimeout, so it needs timeoutMs.`);
  // Building a router checks its routes.
  wrapRoute(runRoute, (options.routes ?? []) as readonly Route[]);
  return Object.freeze({ ...options, name, steps });
}

/** The type of `scene`, whose handlers know of `Extra`. */
export type SceneMaker<Extra> = <Answers extends readonly unknown[], Initial = unknown, Input = Fields, Params = Input>(
  name: string,
  options: SceneOptions<Answers, Initial, Input, Params, Extra>,
) => Scene<NoInfer<Input>>;

/** `scene`, for handlers that use what the app adds to a request: `defineScene<{ store: Store }>()("signup", …)`. */
export function defineScene<Extra = AnyApp>(): SceneMaker<Extra> {
  return define as unknown as SceneMaker<Extra>;
}

/** A dialogue as data. Its name and its steps' names are what is stored, so keep them from one release to the next. */
export const scene = defineScene();
