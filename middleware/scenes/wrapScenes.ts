import {
  type AnyResponse,
  type AppRequest,
  type BotRequest,
  combine,
  type Handler,
  isPlaceholder,
  keepManifest,
  reply,
  userOf,
  wrapTx,
} from "../../src/core.js";
import { byName, checkOptionNames } from "./check.js";
import { intercept, type Respond } from "./intercept.js";
import type { Move } from "./moves.js";
import {
  albumKeyOf,
  currentScene,
  followUpgrade,
  locate,
  progressKeyOf,
  readProgress,
  type Scenes,
} from "./progress.js";
import { routesFor, WORDS, type Words } from "./routes.js";
import type { Definition } from "./scene.js";
import { travel } from "./travel.js";
import type { Scene, WithScene } from "./types.js";

/** What `wrapScenes` says by itself. A function can answer in the user's language. */
type ScenesOptions = { [K in keyof typeof WORDS]?: string | ((request: AppRequest) => string) };

const NO_SCENE = Object.freeze({ state: Object.freeze({}), params: Object.freeze({}) });

// As long as Telegram may hold the rest of an album for a bot that is down.
const ALBUM_TTL_MS = 24 * 3600 * 1000;

async function usesUpAlbum(request: AppRequest, move: Move | undefined): Promise<boolean> {
  if (!move || move.to === "same") return move?.dropsAlbum === true;
  return move.to === "scene" || (await readProgress(request)) !== undefined;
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
  const albumKey = albumKeyOf(update);
  if (albumKey && (await usesUpAlbum(request, sceneMove))) tx.write(albumKey, true, { ttlMs: ALBUM_TTL_MS });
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

  const wrapped = wrapTx<AppRequest>(async (request) => {
    followUpgrade(request);
    const at = locate(scenes, await readProgress(request));
    const withScene: AppRequest & WithScene = { ...request, scene: at ? currentScene(at.progress) : NO_SCENE };
    return respond(withScene);
  }) as unknown as Handler<R>;
  return keepManifest(handler, wrapped);
}
