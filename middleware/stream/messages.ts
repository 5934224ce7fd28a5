// The messages that hold one answer. Previews, the final text and a clean-up all do one thing: make them show a list.
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { MessageEntity } from "@grammyjs/types";
import { NetworkError, type Op, type Params, type Place, TaskError, TelegramError } from "../../src/core.js";
import type { Checkpoint, Context, Progress } from "./checkpoint.js";

export type Markup = Params<"sendMessage">["reply_markup"];

export interface Part {
  text: string;
  entities?: MessageEntity[];
  reply_markup?: Markup;
  link_preview_options?: { is_disabled: true };
}

type Invoke = (call: Op) => Promise<unknown>;

/** The client tries a send twice after a 5xx. This many rounds of that outlast about a minute of them. */
const ROUNDS_AFTER_5XX = 12;
const ROUND_MS = 5_000;

const NOT_MODIFIED = /not modified/i;
const NOT_EDITABLE = /to edit not found|can't be edited|MESSAGE_ID_INVALID/i;
const BAD_FORMATTING = /entit/i;

const digestOf = (part: Part) => createHash("sha256").update(JSON.stringify(part)).digest("base64url").slice(0, 12);

const says = (error: unknown, pattern: RegExp) => error instanceof TelegramError && pattern.test(error.description);

/** Whether the same call would fail again. */
export const isRefusal = (error: unknown): error is TelegramError =>
  error instanceof TelegramError && [400, 403, 404].includes(error.code);

/** The wait that a 429 asks for, or else 0. */
export const throttledMs = (error: unknown): number =>
  error instanceof TelegramError && error.code === 429 ? (error.parameters.retry_after ?? 1) * 1000 : 0;

export type Messages = ReturnType<typeof makeMessages>;

/** A 429 that lasts past `waitsUntil` is left to the next attempt or clean-up, since this one would only time out. */
export function makeMessages({ client }: Context, checkpoint: Checkpoint, origin: Place, waitsUntil: number) {
  let { movedTo, chatId, messages = [] } = checkpoint.read();
  // In the supergroup that a group has become, the same ids are other people's messages.
  const list = chatId === (movedTo ?? origin.chat_id) ? [...messages] : [];
  let throttledUntil = 0;
  let maySendPreviews = true;

  const place = (): Place => ({ ...origin, chat_id: movedTo ?? origin.chat_id });
  const record = (more?: Progress) =>
    checkpoint.change({ messages: [...list], chatId: place().chat_id, movedTo, ...more });

  function target(message_id: number) {
    const { chat_id, business_connection_id } = place();
    return { chat_id, message_id, business_connection_id };
  }

  /** One try, which outlasts the attempt, since a send that is cut short leaves a message whose id nobody knows. */
  async function once(call: Op): Promise<unknown> {
    try {
      return await client.invoke(call, { retry: "none", signal: new AbortController().signal });
    } catch (error) {
      const waitMs = throttledMs(error);
      throttledUntil = Date.now() + waitMs;
      const mayPass = waitMs > 0 || (error instanceof NetworkError && !error.maybeSent);
      // A refused send would be refused again, and each one of unknown fate may leave a stray message.
      if (call.op === "sendMessage" && !mayPass) maySendPreviews = false;
      throw error;
    }
  }

  function checkWait(retryAfterMs: number): void {
    if (retryAfterMs <= 0 || Date.now() + retryAfterMs < waitsUntil) return;
    throw new TaskError(`Telegram asks for a wait of ${retryAfterMs} ms before the answer.`, { retryAfterMs });
  }

  /** The client refuses an attempt that has been cut off, so a pause need only not hold the process. */
  async function patiently(call: Op): Promise<unknown> {
    const waitMs = throttledUntil - Date.now();
    checkWait(waitMs);
    if (waitMs > 0) await sleep(waitMs, undefined, { ref: false });
    const onRetry = (error: Error) => checkWait(throttledMs(error));
    for (let round = 1; ; round++) {
      try {
        return await client.invoke(call, { retry: "patient", onRetry });
      } catch (error) {
        const mayPass = error instanceof TelegramError && error.code >= 500 && client.mayRepeat(call);
        if (!mayPass || round === ROUNDS_AFTER_5XX) throw error;
        await sleep(Math.min(round * 500, ROUND_MS), undefined, { ref: false });
      }
    }
  }

  /** A message that Telegram will not delete, as after 48 hours, at least loses its text. */
  async function remove(id: number, invoke: Invoke): Promise<void> {
    const { chat_id, business_connection_id } = place();
    const calls: Op[] = [
      business_connection_id
        ? { op: "deleteBusinessMessages", request: { business_connection_id, message_ids: [id] } }
        : { op: "deleteMessage", request: { chat_id, message_id: id } },
      { op: "editMessageText", request: { ...target(id), text: "…" } },
    ];
    for (const call of calls) {
      try {
        return void (await invoke(call));
      } catch (error) {
        if (!isRefusal(error)) throw error;
        if (says(error, /to (delete|edit) not found/i)) return;
      }
    }
  }

  async function drop(index: number, invoke: Invoke): Promise<void> {
    await remove(list[index]?.id as number, invoke);
    list.splice(index, 1);
    await record();
  }

  /** The words matter more than their formatting. */
  function write(op: "sendMessage" | "editMessageText", request: object, invoke: Invoke): Promise<unknown> {
    return invoke({ op, request } as Op).catch((error) => {
      if (!says(error, BAD_FORMATTING)) throw error;
      return invoke({ op, request: { ...request, entities: undefined } } as Op);
    });
  }

  async function send(part: Part, invoke: Invoke): Promise<void> {
    const sent = (await write("sendMessage", { ...place(), ...part }, invoke)) as { message_id: number };
    list.push({ id: sent.message_id, shows: digestOf(part) });
    try {
      await record({ drafted: false });
    } catch (error) {
      // The attempt was cut off meanwhile, so no later one will know of this message.
      await remove(sent.message_id, once).catch(() => {});
      throw error;
    }
  }

  /** Resolves to false if the message cannot take the part. */
  async function edit(index: number, part: Part, invoke: Invoke): Promise<boolean> {
    // Only a new message can carry a reply keyboard.
    if (part.reply_markup && !("inline_keyboard" in part.reply_markup)) return false;
    const id = list[index]?.id as number;
    try {
      await write("editMessageText", { ...target(id), ...part }, invoke);
    } catch (error) {
      if (says(error, NOT_EDITABLE)) return false;
      if (!says(error, NOT_MODIFIED)) {
        if (!isRefusal(error) && !throttledMs(error)) list[index] = { id };
        throw error;
      }
    }
    list[index] = { id, shows: digestOf(part) };
    await record();
    return true;
  }

  /** Where a message is gone, the later ones move up and a new one is sent last, which keeps the order. */
  async function show(parts: readonly Part[], invoke: Invoke, maySend: boolean): Promise<void> {
    for (const [index, part] of parts.entries()) {
      while (list[index] && list[index].shows !== digestOf(part) && !(await edit(index, part, invoke))) {
        await drop(index, invoke);
      }
      if (!list[index] && maySend) await send(part, invoke);
    }
    while (list.length > parts.length) await drop(list.length - 1, invoke);
  }

  return {
    ids: (): number[] => list.map(({ id }) => id),

    /** Gives up at the first failure, and between calls once `ending` aborts. Resolves to the number of calls made. */
    async preview(parts: readonly Part[], ending: AbortSignal): Promise<number> {
      let calls = 0;
      async function counted(call: Op) {
        ending.throwIfAborted();
        calls++;
        return once(call);
      }
      await show(parts, counted, maySendPreviews);
      return calls;
    },

    /** Outwaits 429s and outages, and follows a group that has become a supergroup. */
    async settle(parts: readonly Part[]): Promise<void> {
      try {
        await show(parts, patiently, true);
      } catch (error) {
        if (movedTo || !isRefusal(error) || !error.parameters.migrate_to_chat_id) throw error;
        movedTo = error.parameters.migrate_to_chat_id;
        list.length = 0;
        await show(parts, patiently, true);
      }
      if (!checkpoint.read().drafted) return;
      // Nothing but a new message takes a draft off the screen.
      await send({ text: "…", disable_notification: true } as Part, patiently);
      await drop(list.length - 1, patiently);
    },
  };
}
