import type { AppRequest, Awaitable, Handler, Text, UpdateFilter } from "../../src/core.js";

// Looked up, a type has no name of ours, which a user's declaration files could not import.
export type Fields = [Record<string, unknown>][0];

/** What the handlers of scenes and screens know of the app, unless they are told more. */
export type AnyApp = [{ store: Fields; session: Fields }][0];

/** Where the user is, as the scene's own handlers see it. */
export interface CurrentScene<State = Fields, Params = Fields> {
  name: string;
  step: string;
  /** The step that led here. */
  previous?: string;
  /** True when the user has just arrived at the step, so that the update is not its answer. */
  firstVisit: boolean;
  /** The answers, by key. */
  state: Readonly<State>;
  params: Readonly<Params>;
}

/** What `wrapScenes` adds to a request. Outside a scene there is no `name`, and `state` and `params` are empty. */
export interface WithScene {
  scene: Partial<CurrentScene> & Pick<CurrentScene, "state" | "params">;
}

export type SceneRequest<State = Fields, Params = Fields, Extra = AnyApp> = AppRequest &
  Extra & { scene: CurrentScene<State, Params> };

export type Prompt<R = SceneRequest> = Text | ((request: R) => Awaitable<Text>);

export interface Step<R = SceneRequest, Answer = unknown> {
  name: string;
  /** What it waits for: a filter or filters as `on` takes them, or a predicate. By default, what a user sends. */
  on?: UpdateFilter | readonly UpdateFilter[] | ((request: R) => unknown);
  /** Runs on arrival, and then for each update that it waits for. The step stays unless the response moves on. */
  handler: Handler<R>;
  /** A question's words. */
  prompt?: Prompt<R>;
  /** Only a type: what the step adds to `scene.state`. */
  readonly answer?: Answer;
}

export interface Scene<Params = never> {
  readonly name: string;
  /** Only a type: what `enterScene` takes. */
  readonly takes?: (params: Params) => void;
}
