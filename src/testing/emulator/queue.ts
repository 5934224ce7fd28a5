// The bot's queue of updates, which polling and the webhook both read.
import type { Update } from "@grammyjs/types";
import { UPDATE_KINDS, type UpdateKind } from "../../api.js";
import { type Fields, isFields, type Params, parseJson } from "./params.js";
import { DAY, firstUpdateId, type Queued, type World } from "./world.js";

const MAX_UPDATES = 100_000;
const MAX_BYTES = 128 * 2 ** 20;
const OPT_IN = ["chat_member", "message_reaction", "message_reaction_count"];

const LIFETIMES = new Map([
  ["inline_query", 30_000],
  ["chosen_inline_result", 600_000],
  ["callback_query", 150_000],
  ["shipping_query", 150_000],
  ["pre_checkout_query", 150_000],
]);

const SHARED_LANES = new Map([
  ["edited_message", "message"],
  ["channel_post", "message"],
  ["edited_channel_post", "message"],
  ["edited_business_message", "business_message"],
  ["deleted_business_messages", "business_message"],
  ["pre_checkout_query", "shipping_query"],
  ["poll_answer", "poll"],
  ["chat_join_request", "chat_member"],
  ["removed_chat_boost", "chat_boost"],
]);

function laneOf(kind: string, payload: Fields): string {
  const lane = SHARED_LANES.get(kind) ?? kind;
  if (lane === "poll") return `poll ${payload.poll_id ?? payload.id}`;
  const subject = isFields(payload.new_chat_member) ? payload.new_chat_member.user : payload.from;
  const owner = lane === "chat_member" ? subject : (payload.chat ?? payload.from ?? payload.user);
  return `${lane} ${isFields(owner) ? owner.id : ""}`;
}

export const isAllowed = (world: World, kind: string) => world.allowedUpdates?.includes(kind) ?? !OPT_IN.includes(kind);

/** Queues an update whatever `allowed_updates` says. Gives its id, or nothing if the queue is full. */
export function append(world: World, fields: Fields): number | undefined {
  const { update_id: chosenId, ...rest } = fields;
  const json = JSON.stringify(rest);
  const bytes = Buffer.byteLength(json);
  // Reading the head drops what has expired there, which may make room.
  pending(world).next();
  if (world.queue.size >= MAX_UPDATES || world.queueBytes + bytes > MAX_BYTES) return undefined;
  if (world.now() - world.lastUpdateAt > 7 * DAY) world.nextUpdateId = firstUpdateId();
  const id = typeof chosenId === "number" && chosenId > 0 ? chosenId : world.nextUpdateId;
  const [kind = "", payload] = Object.entries(rest)[0] ?? [];
  remove(world, id);
  const queued = {
    update: { update_id: id, ...JSON.parse(json) } as Update,
    expires: world.now() + (LIFETIMES.get(kind) ?? DAY),
    lane: laneOf(kind, isFields(payload) ? payload : {}),
    bytes,
  };
  world.queue.set(id, queued);
  world.queueBytes += bytes;
  world.nextUpdateId = id + 1;
  world.lastUpdateAt = world.now();
  world.polling.waiter?.wake();
  world.webhook?.offer(queued);
  return id;
}

/** Tells the bot of something, if it asked for that kind. Gives the ids queued: one or none. */
export function enqueue(world: World, kind: UpdateKind, payload: object): number[] {
  const id = isAllowed(world, kind) ? append(world, { [kind]: payload }) : undefined;
  return id === undefined ? [] : [id];
}

export function remove(world: World, id: number): void {
  world.queueBytes -= world.queue.get(id)?.bytes ?? 0;
  world.queue.delete(id);
}

/** The stored updates, oldest first. Expired ones are dropped on the way. */
export function* pending(world: World): Generator<Queued> {
  const now = world.now();
  for (const [id, queued] of world.queue) {
    if (queued.expires < now) remove(world, id);
    else yield queued;
  }
}

export function applyAllowedUpdates(world: World, params: Params): void {
  const names = parseJson(params.string("allowed_updates"));
  if (!Array.isArray(names) || names.some((name) => typeof name !== "string")) return;
  const known = UPDATE_KINDS.filter((kind) => names.some((name) => name.toLowerCase() === kind));
  world.allowedUpdates = known.length > 0 ? known : undefined;
}
