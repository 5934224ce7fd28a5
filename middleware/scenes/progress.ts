// What is stored of a user's way through a scene.
import { type AnyResponse, type AppRequest, isPlaceholder, type Update, userOf } from "../../src/index.js";
import { chatKeyOf, sentByUser } from "./incoming.js";
import type { Definition } from "./scene.js";
import type { CurrentScene, Fields } from "./types.js";

export const TIMEOUT_EVENT = "tg-ring:scene-timeout";

/** Stored, so every later release must read it. */
export interface Progress {
  name: string;
  step: string;
  previous?: string;
  /** The steps that the user waited at on the way here, for `previousStep`. */
  trail: readonly string[];
  state: Fields;
  params: Fields;
  /** When it times out. The timer carries this too, so one that an answer has overtaken is known. */
  dueAt?: number;
}

export type Scenes = ReadonlyMap<string, Definition>;

/** There is none for an update without a chat, or without a user who can be told from others. */
export function progressKeyOf(update: Update): string | undefined {
  const [chat, user] = [chatKeyOf(update), userOf(update)?.id];
  return chat === undefined || user === undefined || isPlaceholder(user) ? undefined : `scene:${chat}:${user}`;
}

/** Marks an album of which one part has moved the scene. */
export function albumKeyOf(update: Update): string | undefined {
  const album = sentByUser(update)?.media_group_id;
  const key = album && progressKeyOf(update);
  return key && `${key}:album:${album}`;
}

export async function readProgress({ update, tx }: AppRequest): Promise<Progress | undefined> {
  const key = progressKeyOf(update);
  return key === undefined ? undefined : tx.read<Progress>(key);
}

/** The scene and step that `progress` names, if this release still has them. */
export function locate(scenes: Scenes, progress: Progress | undefined) {
  const scene = progress && scenes.get(progress.name);
  const step = scene?.steps.find(({ name }) => name === progress?.step);
  return progress && scene && step && { scene, step, progress };
}

export type Position = NonNullable<ReturnType<typeof locate>>;

export function currentScene({ name, step, previous, state, params }: Progress, firstVisit = false): CurrentScene {
  return { name, step, previous, firstVisit, state, params };
}

/** Stores `progress`, or its end, and returns the change of timer. A scene with no timeout needs no server. */
export async function saveProgress(request: AppRequest, progress?: Progress, timeoutMs?: number): Promise<AnyResponse> {
  const { update, tx } = request;
  const before = await readProgress(request);
  const dueAt = timeoutMs === undefined ? undefined : tx.now + timeoutMs;
  if (before || progress) tx.write(progressKeyOf(update) as string, progress && { ...progress, dueAt });
  const key = `${TIMEOUT_EVENT}:${userOf(update)?.id}`;
  if (timeoutMs !== undefined) return { schedule: [{ name: TIMEOUT_EVENT, data: dueAt, afterMs: timeoutMs, key }] };
  return before?.dueAt === undefined ? {} : { cancel: [key] };
}
