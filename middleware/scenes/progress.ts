// What is stored of a user's way through a scene.
import {
  type AnyResponse,
  type AppRequest,
  chatOf,
  isPlaceholder,
  placeOf,
  type Update,
  userOf,
} from "../../src/core.js";
import { chatKeyOf, sentByUser, upgradeOf } from "./incoming.js";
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
  /** The topic in which the step asked, or 0 for a forum's General. If absent, the answer may come in any. */
  topic?: number;
}

export type Scenes = ReadonlyMap<string, Definition>;

/** There is none for an update without a chat, or without a user who can be told from others. */
export function progressKeyOf(update: Update, chat = chatKeyOf(update)): string | undefined {
  const user = userOf(update)?.id;
  return chat === undefined || user === undefined || isPlaceholder(user) ? undefined : `scene:${chat}:${user}`;
}

export function topicOf(update: Update): number | undefined {
  return placeOf(update)?.message_thread_id ?? (chatOf(update)?.is_forum ? 0 : undefined);
}

/** Whether the update is a message in another topic than the one where the question was asked. */
export function isInOtherTopic({ topic }: Progress, update: Update): boolean {
  return topic !== undefined && !!sentByUser(update) && topic !== (topicOf(update) ?? 0);
}

const formerIdKeyOf = (chat: string | number) => `scene-chat:${chat}`;

/** Keys cannot be listed, and so cannot be moved. A supergroup keeps its scenes under the id that it had as a group. */
export function followUpgrade({ update, tx }: AppRequest): void {
  const upgrade = upgradeOf(update);
  if (upgrade) tx.write(formerIdKeyOf(upgrade.to), `${upgrade.from}`);
}

async function storedKeyOf({ update, tx }: AppRequest): Promise<string | undefined> {
  const chat = chatKeyOf(update);
  return progressKeyOf(update, chat?.startsWith("-") ? await tx.read<string>(formerIdKeyOf(chat)) : chat);
}

/** Marks an album of which one part has moved the scene. */
export function albumKeyOf(update: Update): string | undefined {
  const album = sentByUser(update)?.media_group_id;
  const key = album && progressKeyOf(update);
  return key && `${key}:album:${album}`;
}

export async function readProgress(request: AppRequest): Promise<Progress | undefined> {
  const key = await storedKeyOf(request);
  return key === undefined ? undefined : request.tx.read<Progress>(key);
}

/** Returns it as it reads back: frozen, so that no step can change what users share, such as `initial`. */
export async function writeProgress(request: AppRequest, progress?: Progress): Promise<Progress | undefined> {
  request.tx.write((await storedKeyOf(request)) as string, progress);
  return readProgress(request);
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

/** The change of timer from `before` to `after`. A scene with no timeout needs no server. */
export function timerChange({ update, tx }: AppRequest, before?: Progress, after?: Progress): AnyResponse {
  const key = `${TIMEOUT_EVENT}:${userOf(update)?.id}`;
  if (after?.dueAt === undefined) return before?.dueAt === undefined ? {} : { cancel: [key] };
  const timer = { name: TIMEOUT_EVENT, data: after.dueAt, afterMs: after.dueAt - tx.now, key };
  return { schedule: [update.chat_join_request ? { ...timer, chat_id: chatOf(update)?.id } : timer] };
}
