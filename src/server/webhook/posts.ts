// What becomes of a posted update, and when its post is answered.

import { setTimeout as sleep } from "node:timers/promises";
import type { Op, Update } from "../../api.js";
import { albumIdOf } from "../../engine/chats/album.js";
import { laneOf } from "../../engine/chats/lanes.js";
import type { Engine } from "../../engine/engine.js";
import type { Intake } from "../../engine/inbox.js";
import { encodeCalls, updateIn } from "../../engine/job-codec.js";
import { warnOnce } from "../../logger.js";
import { amount } from "../../options.js";
import { within } from "../../waiting.js";
import type { WebhookOptions } from "./options.js";

const LOOK_ELSEWHERE_MS = 50;
const ANSWER_LEAVES_MS = 20;
// Telegram waits two minutes at most before it posts an update again.
const REPOSTED_WITHIN_MS = 600_000;

/** "later" asks Telegram to post the update again. A call is one that rides back with the answer. */
export type Delivery = "taken" | "later" | Op;

interface Post {
  finished?: boolean;
  call?: Op;
}

/** Telegram ignores these in a response, and files and outcomes need a real request. */
function canRide(call: Op): boolean {
  if (call.onResult || call.onFailure || /^(get|setWebhook|deleteWebhook|close$|logOut)/.test(call.op)) return false;
  return encodeCalls([call]).endsWith('"uploads":{}}');
}

type Parts = Pick<Engine, "inbox" | "life" | "monitor" | "backend" | "journal">;

export function makePosts({ inbox, life, monitor, backend, journal }: Parts, options: WebhookOptions) {
  const withinMs = amount("answerWithinMs", options.answerWithinMs, 10_000);
  const waitsForHandler = !backend.durable || options.answerWhen === "handled" || options.replyInResponse === true;
  const isShared = backend.lock !== undefined;
  const posts = new Map<number, Post>();
  /** Updates that were let in and are not yet answered as taken, so that Telegram will post them again. */
  const unanswered = new Set<number>();
  let storing = 0;
  const startedAt = performance.now();
  const isAwaited = (id: number, isInherited: boolean) =>
    unanswered.has(id) || (isInherited && performance.now() - startedAt < REPOSTED_WITHIN_MS);

  /** At a stop. */
  const forgetAnswered = () => journal.forget((id, isInherited) => !isInherited && !unanswered.has(id));

  const finished = (updateId: number) => void Object.assign(posts.get(updateId) ?? {}, { finished: true });

  async function confirm(updateIds: number[]): Promise<void> {
    updateIds.forEach(finished);
    life.changed();
    await sleep(ANSWER_LEAVES_MS);
  }

  function replyInResponse(updateId: number, call: Op): boolean {
    const post = posts.get(updateId);
    if (!options.replyInResponse || !post || !canRide(call)) return false;
    post.call = call;
    return true;
  }

  // A serverless host may freeze once the post is answered, and then a call that came after would never be made.
  const confirmsEarly = !backend.durable && options.answerWhen !== "handled";
  const intake: Intake = { finished, replyInResponse, confirm: confirmsEarly ? confirm : undefined };

  /** Resolves to nothing if the storage took too long, or the server halted. */
  function store(update: Update): Promise<boolean | undefined> {
    const stored = inbox.accept(update);
    storing++;
    return within(withinMs, stored).finally(() => storing--);
  }

  /** Resolves to whether the update was finished in time, by this process or another. */
  async function handled(update: Update, post: Post, byMs: number): Promise<boolean> {
    const isOver = () => post.finished || life.halted.aborted;
    while (!isOver() && performance.now() < byMs) {
      const leftMs = byMs - performance.now();
      if (await life.until(isOver, isShared ? Math.min(leftMs, LOOK_ELSEWHERE_MS) : leftMs)) break;
      if (!isShared || monitor.faults.storage.size > 0) continue;
      const jobs = await backend.lane(laneOf(update), 100).catch(() => []);
      if (!jobs.some(({ body }) => updateIn(body).update_id === update.update_id)) return true;
    }
    return post.finished === true;
  }

  async function deliver(update: Update): Promise<Delivery> {
    if (life.phase !== "running" || !inbox.isOpen(storing) || journal.isFull()) return "later";
    const wasPutOff = unanswered.has(update.update_id);
    unanswered.add(update.update_id);
    const delivery = await take(update, wasPutOff);
    if (delivery !== "later" || backend.durable) unanswered.delete(update.update_id);
    journal.trim(isAwaited);
    return delivery;
  }

  async function take(update: Update, wasPutOff: boolean): Promise<Delivery> {
    const id = update.update_id;
    const byMs = performance.now() + withinMs;
    // Telegram holds back the rest of an album until this part is answered.
    const waits = waitsForHandler && !((options.albumWaitMs ?? 0) > 0 && albumIdOf(update));
    const earlier = posts.get(id);
    const post = earlier ?? {};
    if (waits) posts.set(id, post);
    try {
      const fresh = await store(update);
      if (fresh === undefined) return "later";
      const isUnwatched = fresh ? !waits : wasPutOff && !earlier;
      if (isUnwatched && !backend.durable) await journal.hold([update]);
      if (!waits || !(fresh || earlier)) return "taken";
      if (await handled(update, post, byMs)) return (!earlier && post.call) || "taken";
      if (backend.durable) return post.call ?? "taken";
      if (life.halted.aborted) return "later";
      if (await journal.hold([update])) return post.call ?? "taken";
      const remedy = "It would be lost in a crash: use a storage, or raise answerWithinMs.";
      warnOnce(
        monitor.logger,
        { update_id: id },
        `An update is confirmed to Telegram before it is finished. ${remedy}`,
      );
      return post.call ?? "taken";
    } finally {
      if (!earlier) posts.delete(id);
    }
  }

  return { intake, deliver, forgetAnswered };
}
