// What becomes of a posted update, and when its post is answered.
import { setTimeout as sleep } from "node:timers/promises";
import type { Op, Update } from "../../api.js";
import { albumIdOf } from "../album.js";
import type { Engine } from "../engine.js";
import { accept, hasRoom } from "../intake.js";
import { decodeBody, encodeCalls } from "../job-codec.js";
import { laneOf } from "../lanes.js";
import { amount } from "../options.js";
import type { WebhookOptions } from "./options.js";

const LOOK_ELSEWHERE_MS = 50;
const ANSWER_LEAVES_MS = 20;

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

export function makeDeliver(engine: Engine, options: WebhookOptions): (update: Update) => Promise<Delivery> {
  const { backend, status, limits } = engine;
  const withinMs = amount("answerWithinMs", options.answerWithinMs, 10_000);
  const waitsForHandler = !backend.durable || options.answerWhen === "handled" || options.replyInResponse === true;
  const posts = new Map<number, Post>();
  let storing = 0;

  engine.intake.finished = (updateId) => Object.assign(posts.get(updateId) ?? {}, { finished: true });
  // A serverless host may freeze once the post is answered, and then the call would never be made.
  if (!backend.durable && options.answerWhen !== "handled") {
    engine.intake.confirm = async (updateIds) => {
      for (const updateId of updateIds) engine.intake.finished?.(updateId);
      engine.changed();
      await sleep(ANSWER_LEAVES_MS);
    };
  }
  engine.intake.carry = (updateId, call) => {
    const post = posts.get(updateId);
    if (!options.replyInResponse || !post || !canRide(call)) return false;
    post.call = call;
    return true;
  };

  /** Resolves to nothing if the storage took too long, or the server halted. */
  function store(update: Update): Promise<boolean | undefined> {
    const stored = accept(engine, update);
    storing++;
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, withinMs, undefined);
      const end = (fresh?: boolean) => {
        storing--;
        clearTimeout(timer);
        resolve(fresh);
      };
      stored.then(end, () => end());
    });
  }

  /** Resolves to whether the update was finished in time, by this process or another. */
  async function handled(update: Update, post: Post, byMs: number): Promise<boolean> {
    const isOver = () => post.finished || engine.halted.aborted;
    while (!isOver() && Date.now() < byMs) {
      const leftMs = byMs - Date.now();
      if (await engine.until(isOver, engine.state.shared ? Math.min(leftMs, LOOK_ELSEWHERE_MS) : leftMs)) break;
      if (!engine.state.shared || engine.monitor.faults.storage.size > 0) continue;
      const jobs = await backend.lane(laneOf(update), 100).catch(() => []);
      if (!jobs.some(({ body }) => decodeBody(body).update.update_id === update.update_id)) return true;
    }
    return post.finished === true;
  }

  return async function deliver(update) {
    const id = update.update_id;
    if (status.phase !== "running" || !hasRoom(engine) || status.counts.backlog + storing >= limits.maxBacklog)
      return "later";
    const byMs = Date.now() + withinMs;
    // Telegram holds back the rest of an album until this part is answered.
    const waits = waitsForHandler && !(limits.albumWaitMs > 0 && albumIdOf(update));
    const earlier = posts.get(id);
    const post = earlier ?? {};
    if (waits) posts.set(id, post);
    try {
      const fresh = await store(update);
      if (fresh === undefined) return "later";
      if (!waits || !(fresh || earlier)) return "taken";
      if (await handled(update, post, byMs)) return (!earlier && post.call) || "taken";
      if (backend.durable) return post.call ?? "taken";
      if (engine.halted.aborted) return "later";
      const remedy = "It would be lost in a crash: use a storage, or raise answerWithinMs.";
      engine.logger.warn({ update_id: id }, `An update is confirmed to Telegram before it is finished. ${remedy}`);
      return post.call ?? "taken";
    } finally {
      if (!earlier) posts.delete(id);
    }
  };
}
