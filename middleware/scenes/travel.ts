// Follows a response's move from step to step, until one waits or the scene ends.
import { type AnyResponse, type AppRequest, afterEffects, combine, type Handler } from "../../src/index.js";
import { conform } from "./check.js";
import type { Move } from "./moves.js";
import { currentScene, locate, type Progress, readProgress, type Scenes, saveProgress } from "./progress.js";
import type { Definition } from "./scene.js";
import type { Fields, SceneRequest } from "./types.js";

const MAX_MOVES = 100;

type Position = NonNullable<ReturnType<typeof locate>>;

function start({ name, steps, initial }: Definition, params: Fields): Progress {
  return { name, step: steps[0]?.name as string, trail: [], state: { ...initial }, params };
}

async function enter(scenes: Scenes, name: string, params: Fields): Promise<Progress> {
  const scene = scenes.get(name);
  if (!scene) throw new Error(`Cannot enter the scene "${name}". Add it to the list in [wrapScenes, [ … ]].`);
  return start(scene, await conform(scene.params, params, `The params of the scene "${name}"`));
}

/** A step that passed the user on at once stays off the trail, or going back to it would bounce. */
function moveTo({ scene, progress }: Position, step: string, waited: boolean): Progress {
  const names = scene.steps.map(({ name }) => name);
  if (!names.includes(step)) {
    throw new Error(`The scene "${scene.name}" has no step "${step}" to go to, only ${names.join(", ")}.`);
  }
  const trail = waited ? [...progress.trail, progress.step] : progress.trail;
  const loop = trail.indexOf(step);
  return { ...progress, step, previous: progress.step, trail: loop < 0 ? trail : trail.slice(0, loop) };
}

/** Where a move within the scene leads. Past the last step there is nothing. */
function destination(at: Position, move: Move, waited: boolean): Progress | undefined {
  const { scene, step, progress } = at;
  if (move.to === "start") return start(scene, progress.params);
  if (move.to === "step") return moveTo(at, move.name, waited);
  if (move.to === "previous") {
    const back = progress.trail.findLast((visited) => scene.steps.some(({ name }) => name === visited));
    return moveTo(at, back ?? step.name, waited);
  }
  const next = scene.steps[scene.steps.indexOf(step) + 1];
  return next && moveTo(at, next.name, waited);
}

/** Runs `done` or `onTimeout`, after which the scene ends unless the response says otherwise. */
export async function conclude(hook: Handler<never> | undefined, request: AppRequest): Promise<AnyResponse> {
  return combine({ sceneMove: { to: "exit" } }, await hook?.(request as never));
}

/** `first`, followed by the response of every step that it leads to, with no keys of scenes left in it. */
export async function travel(scenes: Scenes, request: AppRequest, first: AnyResponse): Promise<AnyResponse> {
  let at = locate(scenes, await readProgress(request));
  let response = first;
  let all: AnyResponse = {};

  for (let moves = 0; moves <= MAX_MOVES; moves++) {
    const { sceneMove: move, sceneAnswers = [], ...effects } = response;
    all = combine(all, effects as AnyResponse);
    for (const answers of sceneAnswers) {
      if (at) at.progress = { ...at.progress, state: { ...at.progress.state, ...answers } };
    }

    let next: Progress | undefined;
    if (move?.to === "scene") next = await enter(scenes, move.name, move.params);
    else if (!at || move?.to === "exit") return combine(all, await saveProgress(request));
    else if (!move || move.to === "same") {
      return combine(all, await saveProgress(request, at.progress, at.scene.timeoutMs));
    } else next = destination(at, move, moves === 0);

    at = (locate(scenes, next) ?? at) as Position;
    const scene = currentScene(at.progress, next !== undefined);
    const arrival = { ...afterEffects(request, all), scene, route: { ...at.step }, match: undefined };
    response = next
      ? combine(await at.step.handler(arrival as unknown as SceneRequest))
      : await conclude(at.scene.done, arrival);
  }
  throw new Error(
    `The scene "${at?.scene.name}" made over ${MAX_MOVES} moves for one update, the last to "${at?.step.name}". ` +
      "Have a step wait: when scene.firstVisit is true, return no move.",
  );
}
