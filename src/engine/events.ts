import type { BotEvent, Update } from "../api.js";
import { chatOf, userOf } from "../ops/inspect.js";
import { placeOf } from "../ops/place.js";
import type { NewJob } from "../storage/backend.js";
import { seal, sealStored } from "../values.js";
import { laneOf } from "./chats/lanes.js";
import { encodeEvent } from "./job-codec.js";

export type NewEvent = Omit<BotEvent, "data"> & { data?: unknown };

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
export function eventUpdate(event: NewEvent, cause?: Update): Update {
  const place = cause && placeOf(cause);
  const sameChat = event.chat_id === undefined || event.chat_id === place?.chat_id;
  const chatId = event.chat_id ?? place?.chat_id ?? event.user_id;
  const privateUserId = chatId !== undefined && chatId > 0 ? chatId : undefined;
  const user = cause && (sameChat || !privateUserId) ? userOf(cause) : undefined;
  const chat = cause && sameChat ? chatOf(cause) : undefined;
  const user_id = event.user_id ?? user?.id ?? privateUserId;
  return {
    update_id: 0,
    event: { ...(sameChat && place), ...event, data: event.data, chat_id: chatId, user_id },
    event_origin: chat || user ? { chat, user } : undefined,
  };
}

/** `what` names the event's data in an error. */
export function eventJob(event: NewEvent, cause: Update | undefined, what: string): NewJob {
  const data = event.data === undefined ? undefined : seal(event.data, `${what}.data`);
  // The levels that wrap the data do not count towards its depth.
  const update = sealStored(eventUpdate({ ...event, data }, cause), what);
  return { lane: laneOf(update), body: encodeEvent(update) };
}
