// Everything that the emulated Telegram knows, as plain data.
import { randomInt } from "node:crypto";
import type {
  BotCommand,
  BusinessConnection,
  Chat,
  ChatMember,
  ForumTopic,
  InlineQueryResult,
  LabeledPrice,
  Message,
  MessageEntity,
  ReactionType,
  ReplyKeyboardMarkup,
  StarTransaction,
  Update,
  User,
  UserFromGetMe,
} from "@grammyjs/types";
import type { Fields, Params } from "./params.js";

/** A chat and all that is in it. Messages are replaced, never changed, so old copies stay true. */
export interface Room {
  chat: Chat;
  messages: Map<number, Message>;
  /** What each changed message was before, oldest first. */
  earlier: Map<number, Message[]>;
  /** The bot's last draft, by topic. */
  drafts: Map<number | undefined, { draft: Draft; at: number; keepOnStop: boolean }>;
  lastMessageId: number;
  /** In a private chat only the bot is listed: absent until the user writes, "kicked" while blocked. */
  members: Map<number, ChatMember>;
  /** The reply keyboard that each user sees, by user id. */
  keyboards: Map<number, ReplyKeyboardMarkup>;
  /** The message that each user's next one will reply to, after a `force_reply`. */
  prompts: Map<number, number>;
  /** Messages sent with any markup but an inline keyboard, which can never be edited. */
  frozen: Set<number>;
  /** An owner who leaves is the owner again on coming back. */
  ownerId?: number;
  joinRequests: Set<number>;
  /** By message id, then by user id. */
  reactions: Map<number, Map<number, ReactionType[]>>;
  topics: Map<number, ForumTopic & { closed?: boolean }>;
  pinned: number[];
  /** The bot's last chat action, until its next message. Clients show it for five seconds. */
  action?: { name: string; at: number; thread?: number };
  /** After a join request, the bot may write first until this time. */
  openUntil?: number;
  description?: string;
  migratedTo?: number;
  /** The user's account, or the group, no longer exists. */
  deleted?: boolean;
  businessConnectionId?: string;
}

/** The preview of a message that the bot is still writing. */
export interface Draft {
  draft_id: number;
  /** Empty for the "Thinking…" placeholder. */
  text: string;
  entities?: MessageEntity[];
  /** Whether it shows a stop button. */
  can_stop: boolean;
}

/** Its chats are apart from the bot's own, though they may have the same ids. */
export interface BusinessAccount {
  connection: BusinessConnection;
  rooms: Map<number, Room>;
}

export type FileKind = "photo" | "document" | "audio" | "video" | "animation" | "voice" | "video_note" | "sticker";

export interface StoredFile {
  file_id: string;
  file_unique_id: string;
  kind: FileKind;
  name: string;
  mimeType?: string;
  path: string;
  bytes: Uint8Array;
  /** Set for a file sent by URL, which is never fetched and so has no bytes. */
  url?: string;
}

export type QueryKind = "callback_query" | "inline_query" | "shipping_query" | "pre_checkout_query";

/** A query that the bot has yet to answer. */
export interface Query {
  kind: QueryKind;
  at: number;
  onAnswer(answer: Fields): void;
}

/** What the bot said in `answerCallbackQuery`. */
export interface Toast {
  text?: string;
  show_alert?: boolean;
  url?: string;
}

export interface Bill {
  payload: string;
  currency: string;
  prices: LabeledPrice[];
  needs: string[];
  flexible: boolean;
  subscriptionPeriod?: number;
  paidBy?: User[];
}

export interface Queued {
  update: Update;
  expires: number;
  bytes: number;
  /** Updates in one lane reach a webhook one at a time. */
  lane: string;
}

export interface Webhook {
  url: string;
  secret?: string;
  certificate?: Uint8Array;
  ipAddress?: string;
  maxConnections: number;
  lastError?: { date: number; message: string };
  /** Starts to deliver a new update, unless it must wait its turn. */
  offer(queued: Queued): void;
  close(): void;
}

export interface Settings {
  token: string;
  me: UserFromGetMe;
  realDelays: boolean;
  floodLimits: boolean;
  answerTimeout: number;
  /** How long a user looks for a button or an invoice that the bot has yet to send. */
  lookTimeout: number;
  /** The clock that dates messages and ages queries, in milliseconds. Waits still take real time. */
  now(): number;
  /** The clock of flood limits, which must move while a client waits out a 429. */
  floodNow(): number;
  /** Awaited by every user action, with the ids that it queued: none, if the bot is not told of it. */
  settle?: (updateIds: number[]) => Promise<void>;
}

export interface World extends Settings {
  /** The bot as it appears in `from`. */
  bot: User;
  users: Map<number, User>;
  rooms: Map<number, Room>;
  connections: Map<string, BusinessAccount>;
  files: Map<string, StoredFile>;
  queries: Map<string, Query>;
  toasts: Map<number, Toast[]>;
  /** The inline results shown to each user for their last query, on all its pages so far. */
  offers: Map<number, { query: string; results: InlineQueryResult[]; nextOffset?: string }>;
  inlineMessages: Map<string, { room: Room; id: number }>;
  /** By "chat id:message id", or by invoice link. */
  bills: Map<string, Bill>;
  charges: Map<string, { user: User; amount: number; payload: string; refunded: boolean }>;
  transactions: StarTransaction[];
  /** When the bot last sent messages, by the limit that they count towards. */
  sendTimes: Map<string, number[]>;
  /** By poll id, then by user id. */
  votes: Map<string, Map<number, number[]>>;
  /** By scope and language. */
  commands: Map<string, BotCommand[]>;
  /** The bot's name, descriptions and menu buttons. */
  profile: Map<string, unknown>;
  queue: Map<number, Queued>;
  queueBytes: number;
  nextUpdateId: number;
  lastUpdateAt: number;
  allowedUpdates?: string[];
  polling: {
    last?: { offset: number; at: number };
    lastConflictAt?: number;
    waiter?: { wake(): void; evict(reason: string): void };
  };
  webhook?: Webhook;
  webhookSetAt?: number;
  loggedOut?: boolean;
  /** Carries out a call that came in the body of a webhook response. */
  onWebhookReply?: (method: string, params: Params) => void;
  listeners: Set<() => void>;
  /** Aborted when the emulator stops. */
  stopped: AbortSignal;
  serial: number;
}

/** One Bot API method. `hungUp` aborts when the caller is no longer there. */
export type Method = (world: World, params: Params, hungUp: AbortSignal) => unknown;
export type Methods = Record<string, Method>;

export const DAY = 86_400_000;

export const firstUpdateId = () => randomInt(2_000_001, 1_000_000_001);

export function createWorld(settings: Settings, stopped: AbortSignal): World {
  const { id, first_name, username } = settings.me;
  return {
    ...settings,
    bot: { id, is_bot: true, first_name, username },
    users: new Map(),
    rooms: new Map(),
    connections: new Map(),
    files: new Map(),
    queries: new Map(),
    toasts: new Map(),
    offers: new Map(),
    inlineMessages: new Map(),
    bills: new Map(),
    charges: new Map(),
    transactions: [],
    sendTimes: new Map(),
    votes: new Map(),
    commands: new Map(),
    profile: new Map(),
    queue: new Map(),
    queueBytes: 0,
    nextUpdateId: firstUpdateId(),
    lastUpdateAt: settings.now(),
    polling: {},
    listeners: new Set(),
    stopped,
    serial: 0,
  };
}

export const unixTime = (world: World) => Math.floor(world.now() / 1000);

/** Too long for a JS number, as Telegram's query ids are, so that code which converts one fails here too. */
export const newId = (world: World) => String(4_000_000_000_000_000_000n + BigInt(++world.serial));

/** How long to wait where Telegram itself would make a bot wait `ms`. */
export const penalty = (world: World, ms: number) => (world.realDelays ? ms : ms / 100);

export function changed(world: World): void {
  for (const listener of world.listeners) listener();
}
