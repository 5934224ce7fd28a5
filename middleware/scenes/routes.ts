// Decides what of an update is the scenes' business.
import { type AppRequest, answerCallback, combine, type Handler, optional, type Route, reply } from "../../src/core.js";
import { isChoice } from "./choice.js";
import { commandFor, isInternal, sentByUser } from "./incoming.js";
import { always } from "./intercept.js";
import { exitScene, saveAnswers } from "./moves.js";
import {
  albumKeyOf,
  currentScene,
  isInOtherTopic,
  locate,
  type Position,
  type Progress,
  readProgress,
  type Scenes,
  TIMEOUT_EVENT,
} from "./progress.js";
import { conclude } from "./travel.js";
import type { SceneRequest } from "./types.js";

export const WORDS = {
  timeoutText: "This took too long, so I have stopped waiting. Please start again.",
  goneText: "Sorry, I have been updated and cannot go on from where we were. Please start again.",
  staleText: "Sorry, this question is not open to you now.",
  anonymousText: "I cannot tell whose answers are whose while you write anonymously. Please write as yourself.",
};

export type Words = (name: keyof typeof WORDS, request: AppRequest) => string;

const IGNORE: Route = [always, () => {}];

async function timeoutRoute(scenes: Scenes, words: Words, request: AppRequest): Promise<Route> {
  const progress = await readProgress(request);
  const scene = locate(scenes, progress)?.scene;
  const isDue = progress !== undefined && progress.dueAt === request.update.event?.data;
  if (!isDue || (scene && !scene.timeoutMs)) return IGNORE;
  const tell: Handler<AppRequest> = (at) => reply(at.update, words(scene ? "timeoutText" : "goneText", at));
  return [always, (at) => conclude(scene?.onTimeout ?? tell, at)];
}

function stepRoute({ scene, step }: Position): Route {
  // A passthrough route may have saved answers, or moved the scene on, by the time that the step is tried.
  async function waitingStep(request: AppRequest) {
    const now = await readProgress(request);
    return now?.name === scene.name && now.step === step.name && step.waitsFor(request);
  }
  async function handler(request: AppRequest) {
    const current = currentScene((await readProgress(request)) as Progress);
    // Saving nothing still starts the timeout again.
    return combine(saveAnswers({}), await step.handler({ ...request, scene: current } as SceneRequest));
  }
  return [waitingStep, { ...step, handler }];
}

const pairsOf = (routes: object) => (Symbol.iterator in routes ? [...(routes as Route[])] : Object.entries(routes));

/** Leaves out, at any depth, the routes that could take a command only as they take any text. */
function commandRoutes(routes: object): Route[] {
  return pairsOf(routes).flatMap(([matcher, target]): Route[] => {
    if (typeof matcher === "string" || "commands" in matcher) return [[matcher, target] as Route];
    const data = Symbol.iterator in target ? { routes: target } : target;
    return data.routes ? [[matcher, { ...data, routes: commandRoutes(data.routes) }]] : [];
  });
}

/** The scene's own routes, and then its step. */
function sceneRoutes(request: AppRequest, at: Position): Route[] {
  const own = at.scene.routes ?? [];
  const command = commandFor(request);
  // With no router around, there is no telling which commands the app has.
  const isSpokenFor = command === "another bot" || (command && (request.route || !("route" in request)));
  return isSpokenFor || isInOtherTopic(at.progress, request.update)
    ? commandRoutes(own)
    : [...(pairsOf(own) as Route[]), stepRoute(at)];
}

/** What was meant as an answer ends here. Anything else goes on to the app. */
function goneRoute(words: Words, request: AppRequest): Route {
  const wasAnswer = isChoice(request) || (sentByUser(request.update) && !commandFor(request));
  const handler = (at: AppRequest) => ({ ...reply(at.update, words("goneText", at)), ...exitScene() });
  return [always, { handler, passthrough: !wasAnswer }];
}

export async function routesFor(scenes: Scenes, words: Words, request: AppRequest): Promise<Route[]> {
  const { update, tx } = request;
  if (update.event?.name === TIMEOUT_EVENT) return [await timeoutRoute(scenes, words, request)];
  if (isInternal(update) && !isChoice(request)) return [];
  const albumKey = albumKeyOf(update);
  if (albumKey && (await tx.read(albumKey))) return [IGNORE];

  const progress = await readProgress(request);
  const at = locate(scenes, progress);
  if (progress && !at && (sentByUser(update) || update.callback_query)) return [goneRoute(words, request)];
  const stale = (here: AppRequest) => optional(answerCallback(update, words("staleText", here)));
  const routes = at ? sceneRoutes(request, at) : [];
  return isChoice(request) ? [...routes, [always, stale]] : routes;
}
