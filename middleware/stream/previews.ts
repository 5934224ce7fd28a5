// Shows an answer while it is being written. Any preview may be skipped, so no failure here ends the attempt.
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Place } from "../../src/core.js";
import type { Checkpoint, Context } from "./checkpoint.js";
import { isRefusal, type Messages, type Part, throttledMs } from "./messages.js";
import { wholeCharacters } from "./read.js";

const PRIVATE_PACE_MS = 1_000;
const GROUP_PACE_MS = 3_000;
/** How often it looks for new text. An answer that is whole within this time needs no preview. */
const LOOK_MS = 25;
/** Telegram shows a draft for 30 seconds, and "typing" for five. */
const DRAFT_AGAIN_MS = 10_000;
const TYPING_AGAIN_MS = 4_500;
const TYPING_AFTER_MS = 500;
const MARK = " …";
const ROOM = 4096 - MARK.length;

/** The same on each attempt, never 0, and within 31 bits. */
export const draftIdOf = (taskId: string): number =>
  createHash("sha256").update(taskId).digest().readUInt32BE() >>> 1 || 1;

/**
 * The mark tells the reader that more is coming. It also makes the final edit of each message a real change, and that
 * edit is the only way to learn that the user has deleted one.
 */
function unfinished(part: Part): Part {
  const text = wholeCharacters(part.text.slice(0, ROOM)).trimEnd();
  const entities = part.entities
    ?.filter(({ offset }) => offset < text.length)
    .map((entity) => ({ ...entity, length: Math.min(entity.length, text.length - entity.offset) }));
  // Telegram would fetch each half-written address.
  return { text: text + MARK, entities, link_preview_options: { is_disabled: true } };
}

interface Parts {
  context: Context;
  checkpoint: Checkpoint;
  messages: Messages;
  place: Place;
  render(text: string): Part[];
}

/** One call is in flight at a time, and `end` resolves once there is none, so that no preview lands after the answer. */
export function startPreviews(kind: "edit" | "draft", { context, checkpoint, messages, place, render }: Parts) {
  const { client } = context;
  const isPrivate = place.chat_id > 0;
  const paceMs = isPrivate ? PRIVATE_PACE_MS : GROUP_PACE_MS;
  const ending = new AbortController();
  let usesDrafts = kind === "draft" && isPrivate && !place.business_connection_id;
  let text = "";
  let shown: string | undefined;
  let lastDraft: string | undefined;
  /** When the draft, or "typing", is due even with no new text. */
  let againAt = usesDrafts ? 0 : Date.now() + TYPING_AFTER_MS;

  async function draft(part: Part = { text: "" }): Promise<number> {
    const content = JSON.stringify(part);
    const { drafted } = checkpoint.read();
    if (drafted && content === lastDraft && Date.now() < againAt) return 0;
    ending.signal.throwIfAborted();
    if (!drafted) await checkpoint.change({ drafted: true });
    const { chat_id, message_thread_id } = place;
    const request = { chat_id, message_thread_id, draft_id: draftIdOf(context.id), can_stop: true, ...part };
    try {
      await client.invoke({ op: "sendMessageDraft", request }, { retry: "none" });
    } catch (error) {
      if (!isRefusal(error)) throw error;
      usesDrafts = false;
      if (!drafted) await checkpoint.change({ drafted: false });
      return 0;
    }
    lastDraft = content;
    againAt = Date.now() + DRAFT_AGAIN_MS;
    // The placeholder does not hold back the first words.
    return part.text ? 1 : 0;
  }

  function showTyping(): void {
    againAt = Date.now() + TYPING_AGAIN_MS;
    // Telegram shows no status in a channel's direct messages.
    if (place.direct_messages_topic_id) return;
    const call = { op: "sendChatAction", request: { ...place, action: "typing" } } as const;
    client.invoke(call, { retry: "none", signal: ending.signal }).catch(() => {});
  }

  /** Resolves to the number of calls that count towards the pace. */
  async function show(now: string): Promise<number> {
    const parts = render(wholeCharacters(now));
    let calls = 0;
    if (usesDrafts) {
      // A draft holds one message's worth, so what is before it goes into messages.
      calls = await messages.preview(parts.slice(0, -1).map(unfinished), ending.signal);
      calls += await draft(parts.at(-1));
      if (!usesDrafts) return calls;
    } else {
      if (parts.length > 0) calls = await messages.preview(parts.map(unfinished), ending.signal);
      const isShown = parts.length > 0 && messages.ids().length === parts.length;
      if (isShown) againAt = Number.POSITIVE_INFINITY;
      else if (Date.now() >= againAt || againAt === Number.POSITIVE_INFINITY) showTyping();
      // Long text is slow to render, so it is not tried at each look while no preview can be sent.
      if (parts.length > 0 && !isShown) calls ||= 1;
    }
    shown = now;
    return calls;
  }

  async function keepShowing(): Promise<void> {
    for (let waitMs = LOOK_MS; ; ) {
      await sleep(waitMs, undefined, { signal: ending.signal });
      waitMs = LOOK_MS;
      if (text === shown && Date.now() < againAt) continue;
      try {
        waitMs = (await show(text)) * paceMs || LOOK_MS;
      } catch (error) {
        // The chat is closed to the bot, as when the user has blocked it.
        if (isRefusal(error) && error.code === 403) return;
        waitMs = Math.max(paceMs, throttledMs(error));
      }
    }
  }

  const showing = keepShowing().catch(() => {});
  return {
    update(latest: string): void {
      text = latest;
    },
    end(): Promise<void> {
      ending.abort();
      return showing;
    },
  };
}
