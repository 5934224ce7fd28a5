import {
  type AnyResponse,
  type AppRequest,
  answerCallback,
  type BotRequest,
  combine,
  type Handler,
  isPlaceholder,
  optional,
  type Route,
  reply,
  userOf,
  wrapTx,
} from "../../src/index.js";
import { byName, checkOptionNames } from "./check.js";
import { isChoice } from "./choice.js";
import { commandFor, sentByUser } from "./incoming.js";
import { always, intercept, type Respond } from "./intercept.js";
import { exitScene, saveAnswers } from "./moves.js";
import { currentScene, locate, progressKeyOf, readProgress, type Scenes, TIMEOUT_EVENT } from "./progress.js";
import type { Definition } from "./scene.js";
import { conclude, travel } from "./travel.js";
import type { Scene, SceneRequest, WithScene } from "./types.js";

const WORDS = {
  timeoutText: "This took too long, so I have stopped waiting. Please start again.",
  goneText: "Sorry, I have been updated and cannot go on from where we were. Please start again.",
  staleText: "Sorry, this question is not open to you now.",
  anonymousText: "I cannot tell whose answers are whose while you write anonymously. Please write as yourself.",
};

/** What `wrapScenes` says by itself. A function can answer in the user's language. */
export type ScenesOptions = { [K in keyof typeof WORDS]?: string | ((request: AppRequest) => string) };

type Words = (name: keyof typeof WORDS, request: AppRequest) => string;

const NO_SCENE = Object.freeze({ state: Object.freeze({}), params: Object.freeze({}) });

// As long as Telegram may hold the rest of an album for a bot that is down.
const ALBUM_TTL_MS = 24 * 3600 * 1000;

function albumKeyOf({ update }: AppRequest): string | undefined {
  const album = sentByUser(update)?.media_group_id;
  const key = album && progressKeyOf(update);
  return key && `${key}:album:${album}`;
}

async function timeoutRoute(scenes: Scenes, words: Words, request: AppRequest): Promise<Route> {
  const progress = await readProgress(request);
  const scene = locate(scenes, progress)?.scene;
  const isDue = progress !== undefined && progress.dueAt === request.update.event?.data;
  if (!isDue || (scene && !scene.timeoutMs)) return [always, () => {}];
  const tell: Handler<AppRequest> = (at) => reply(at.update, words(scene ? "timeoutText" : "goneText", at));
  return [always, (at) => conclude(scene?.onTimeout ?? tell, at)];
}

/** The scene's own routes, and then its step. */
function sceneRoutes(request: AppRequest, { scene, step, progress }: NonNullable<ReturnType<typeof locate>>): Route[] {
  const command = commandFor(request);
  const own = (scene.routes ?? []) as readonly Route[];
  // A command that the app has a route for gives way only to the scene's route for that very command.
  if (command === "another bot" || (command && request.route)) {
    return own.filter(([matcher]) => typeof matcher === "string" || "commands" in matcher);
  }
  // A passthrough route may have moved the scene on by the time that the step is tried.
  const waitsFor = async (at: AppRequest) => (await readProgress(at)) === progress && step.waitsFor(at);
  // Saving nothing still starts the timeout again.
  const handler = async (at: AppRequest) => combine(saveAnswers({}), await step.handler(at as SceneRequest));
  return [...own, [waitsFor, { ...step, handler }]];
}

async function routesFor(scenes: Scenes, words: Words, request: AppRequest): Promise<Route[]> {
  const { update, tx } = request;
  if (update.event?.name === TIMEOUT_EVENT) return [await timeoutRoute(scenes, words, request)];
  const albumKey = albumKeyOf(request);
  if (albumKey && (await tx.read(albumKey))) return [[always, () => {}]];

  const progress = await readProgress(request);
  const at = locate(scenes, progress);
  if (progress && !at && (sentByUser(update) || update.callback_query)) {
    const handler = (here: AppRequest) => ({ ...reply(update, words("goneText", here)), ...exitScene() });
    const wasAnswer = isChoice(request) || (sentByUser(update) && !commandFor(request));
    return [[always, { handler, passthrough: !wasAnswer }]];
  }
  const stale = (here: AppRequest) => ({ ops: [optional(answerCallback(update, words("staleText", here)))] });
  return [...(at ? sceneRoutes(request, at) : []), ...(isChoice(request) ? [[always, stale] as const] : [])];
}

async function settle(scenes: Scenes, words: Words, request: AppRequest, response: AnyResponse) {
  const { sceneMove, sceneAnswers, ...effects } = response;
  if (!sceneMove && !sceneAnswers) return response;
  const { update, tx } = request;
  if (sceneMove?.to === "scene" && !progressKeyOf(update)) {
    const anonymous = isPlaceholder(userOf(update)?.id);
    if (anonymous) return combine(effects as AnyResponse, reply(update, words("anonymousText", request)));
    throw new Error(
      `Cannot enter the scene "${sceneMove.name}": a scene belongs to one user in one chat, ` +
        "and this update lacks one of them. Give an event its chat_id, and in a group its user_id.",
    );
  }
  // The rest of an album must not answer the steps that follow.
  const albumKey = sceneMove && albumKeyOf(request);
  if (albumKey) tx.write(albumKey, true, { ttlMs: ALBUM_TTL_MS });
  return travel(scenes, request, response);
}

/** Adds `scene`, gives a waiting step its answers, and carries out `enterScene` and the other moves. */
export function wrapScenes<R extends BotRequest>(
  handler: Handler<R & WithScene>,
  list: readonly Scene[],
  options: ScenesOptions = {},
): Handler<R> {
  const scenes = byName(list as readonly Definition[], "steps", "[wrapScenes, [scene(…), scene(…)]]");
  checkOptionNames(options, Object.keys(WORDS), "wrapScenes");
  const words: Words = (name, request) => {
    const given = options[name] ?? WORDS[name];
    return typeof given === "function" ? given(request) : given;
  };
  const respond = intercept(handler as unknown as Respond, {
    routesFor: (request) => routesFor(scenes, words, request),
    settle: (request, response) => settle(scenes, words, request, response),
  });

  return wrapTx<AppRequest>(async (request) => {
    const at = locate(scenes, await readProgress(request));
    const withScene: AppRequest & WithScene = { ...request, scene: at ? currentScene(at.progress) : NO_SCENE };
    return respond(withScene);
  }) as unknown as Handler<R>;
}
