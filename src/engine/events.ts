import type { BotEvent, Op, Update } from "../api.js";
import { repetitionOf } from "../client/methods.js";
import { chatOf, userOf } from "../ops/inspect.js";
import { placeOf } from "../ops/place.js";
import type { NewJob } from "../storage/backend.js";
import { seal, sealStored } from "../values.js";
import { messageNamedBy, type Sent } from "./calls.js";
import { laneOf } from "./chats/lanes.js";
import { encodeEvent, type Repeat } from "./job-codec.js";

export type NewEvent = Omit<BotEvent, "data"> & { data?: unknown; next?: boolean };

export function checkEvent(event: NewEvent, what: string): void {
  if (typeof event?.name !== "string" || event.name === "") {
    throw new TypeError(`${what} needs a \`name\`, the string that event(name) will match.`);
  }
  for (const field of ["chat_id", "user_id"] as const) {
    if (event[field] === undefined || Number.isSafeInteger(event[field])) continue;
    throw new TypeError(`${what} has the ${field} ${JSON.stringify(event[field])}. Give the id as a number.`);
  }
}

/** An event as an update. It takes the place and the user of its cause, unless it names another chat. */
export function eventUpdate({ next: _next, ...event }: NewEvent, cause?: Update): Update {
  if (cause && event.chat_id === undefined && (cause.guest_message || cause.event_origin?.guest)) {
    // The bot is not in that chat, and its id may be that of an unrelated one, so the event has no `chat_id` to send to.
    const user = userOf(cause);
    const update = { update_id: 0, event: { ...event, data: event.data, user_id: event.user_id ?? user?.id } };
    return { ...update, event_origin: { chat: chatOf(cause), user, guest: true } };
  }
  const place = cause && placeOf(cause);
  const sameChat = event.chat_id === undefined || event.chat_id === place?.chat_id;
  const chatId = event.chat_id ?? place?.chat_id ?? event.user_id;
  const privateUserId = chatId !== undefined && chatId > 0 ? chatId : undefined;
  const sender = cause && (sameChat || !privateUserId) ? userOf(cause) : undefined;
  const chat = cause && sameChat ? chatOf(cause) : undefined;
  const user_id = event.user_id ?? sender?.id ?? privateUserId;
  const user = cause && [sender, ...newMembersOf(cause)].find((known) => known?.id === user_id);
  return {
    update_id: 0,
    event: { ...(sameChat && place), ...event, data: event.data, chat_id: chatId, user_id },
    event_origin: chat || user ? { chat, user } : undefined,
  };
}

const newMembersOf = ({ message, chat_member }: Update) => [
  chat_member?.new_chat_member?.user,
  ...(message?.new_chat_members ?? []),
];

function jobOf(update: Update, what: string, next?: boolean, repeat?: Repeat): NewJob {
  // The levels that wrap the data do not count towards its depth.
  return { lane: laneOf(update), body: encodeEvent(sealStored(update, what), repeat), next: next || undefined };
}

/** `what` names the event's data in an error. */
export function eventJob(event: NewEvent, cause: Update | undefined, what: string, repeat?: Repeat): NewJob {
  const data = event.data === undefined ? undefined : seal(event.data, `${what}.data`);
  return jobOf(eventUpdate({ ...event, data }, cause), what, event.next, repeat);
}

/** The event for a call's `onResult` or `onFailure`. */
export function callOutcomeJob(event: NewEvent, call: Op, sent: Sent, cause: Update): NewJob {
  const update = eventUpdate(event, cause);
  const request = Object(call.request);
  const target = event.result === true ? messageNamedBy(request) : undefined;
  const money = repetitionOf(call) === "spends" || undefined;
  if (target || money) update.event_origin = { ...update.event_origin, target, money };
  const job = jobOf(update, call.op, event.next);
  const hasMoved = "movedTo" in sent && sent.movedTo && job.lane === `${request.chat_id}`;
  return hasMoved ? { ...job, lane: `${sent.movedTo}` } : job;
}
