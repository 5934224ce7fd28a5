// Follows a response's move from step to step, until one waits or the scene ends.
import { type AnyResponse, type AppRequest, afterEffects, combine, type Handler } from "../../src/core.js";
import { inApplicantsChat, toApplicant } from "./applicant.js";
import { conform } from "./check.js";
import { leavesKeyboard, withoutKeyboard } from "./keyboard.js";
import type { Move } from "./moves.js";
import {
  currentScene,
  locate,
  type Position,
  type Progress,
  readProgress,
  type Scenes,
  timerChange,
  topicOf,
  writeProgress,
} from "./progress.js";
import type { Definition } from "./scene.js";
import type { Fields, SceneRequest } from "./types.js";

const MAX_MOVES = 100;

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

const withAnswers = (progress: Progress, answers: readonly Fields[]): Progress => ({
  ...progress,
  state: Object.fromEntries([progress.state, ...answers].flatMap(Object.entries)),
});

/** Runs the step that `at` has just reached, or `done` if it is past the last. */
async function arrive(request: AppRequest, { scene, step, progress }: Position, isDone: boolean): Promise<AnyResponse> {
  const arrival = { ...request, scene: currentScene(progress, !isDone), route: { ...step }, match: undefined };
  return isDone ? conclude(scene.done, arrival) : combine(await step.handler(arrival as unknown as SceneRequest));
}

/** `first`, followed by the response of every step that it leads to, with no keys of scenes left in it. */
export async function travel(scenes: Scenes, request: AppRequest, first: AnyResponse): Promise<AnyResponse> {
  const isEntering = first.sceneMove?.to === "scene";
  const home = isEntering ? inApplicantsChat(request) : request;
  const before = await readProgress(home);
  const origin = locate(scenes, before);
  let at = origin;
  let response = first;
  let all: AnyResponse = {};

  async function stopAt(end: Position | undefined): Promise<AnyResponse> {
    const sceneEnds = end?.scene !== origin?.scene;
    const tidies = origin && end?.step !== origin.step && leavesKeyboard(origin, sceneEnds);
    const timeoutMs = end?.scene.timeoutMs;
    const after = end && { ...end.progress, dueAt: timeoutMs && request.tx.now + timeoutMs };
    if (at || before) await writeProgress(home, after);
    return combine(tidies ? withoutKeyboard(request.update, all) : all, timerChange(home, before, after));
  }

  for (let moves = 0; moves <= MAX_MOVES; moves++) {
    const { sceneMove: move = { to: "same" }, sceneAnswers = [], ...effects } = response;
    all = combine(all, effects as AnyResponse);

    let next: Progress | undefined;
    if (move.to === "scene") next = await enter(scenes, move.name, move.params);
    else if (!at || move.to === "exit") return stopAt(undefined);
    else if (move.to === "same") return stopAt({ ...at, progress: withAnswers(at.progress, sceneAnswers) });
    else next = destination(at, move, moves === 0);

    const reached = { ...withAnswers(next ?? (at as Position).progress, sceneAnswers), topic: topicOf(home.update) };
    at = locate(scenes, await writeProgress(home, reached)) as Position;
    response = await arrive(afterEffects(request, all), at, next === undefined);
    if (isEntering && next) response = toApplicant(request.update, response);
  }
  throw new Error(
    `The scene "${at?.scene.name}" made over ${MAX_MOVES} moves for one update, the last to "${at?.step.name}". ` +
      "Have a step wait: when scene.firstVisit is true, return no move.",
  );
}
