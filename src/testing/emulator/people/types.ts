// What a test can do as a user, and where.
import type {
  BotCommand,
  Chat,
  Contact,
  InlineQueryResult,
  Location,
  Message,
  MessageEntity,
  ReactionTypeEmoji,
  ReplyKeyboardMarkup,
  ShippingAddress,
  User,
} from "@grammyjs/types";
import type { Draft, FileKind, Toast } from "../world.js";
import type { Place } from "./seat.js";

export interface ReplyOptions {
  /** Default: the message that asked for a reply with `force_reply`, if one has. `null` replies to nothing. */
  replyTo?: Message | null;
}

export interface SendOptions extends ReplyOptions {
  /** Formatting. Commands, links, mentions and hashtags are found without it. */
  entities?: MessageEntity[];
}

export interface FileOptions extends SendOptions {
  filename?: string;
  /** Default: guessed from `filename`. */
  mime_type?: string;
  caption?: string;
}

export interface AlbumItem extends Omit<FileOptions, "replyTo"> {
  /** Default "photo". */
  kind?: "photo" | "video" | "document" | "audio";
  data: Uint8Array | string;
}

/** What a buyer fills in. Whatever the invoice asks for and is not given here is made up. */
export interface PayOptions {
  name?: string;
  email?: string;
  phone_number?: string;
  shipping_address?: ShippingAddress;
  /** Default: the first that the bot offers. */
  shipping_option_id?: string;
}

/** A payment, with the message that holds its `successful_payment`, or the bot's reason for declining it. */
export type Checkout = { ok: true; message: Message } | { ok: false; error: string };

export interface PressOptions {
  /** Presses on this copy of a message, even if it has since been edited or deleted, as a stale client would. */
  message?: Message;
  /** Picks among inline buttons that share the label, counting from 0. */
  row?: number;
  column?: number;
  /** What a button that asks for a location shares. */
  location?: Location;
}

/** What a press showed: a toast, if the bot has answered by then; a link; inline results; or a checkout. */
export interface Pressed extends Toast {
  results?: InlineResult[];
  checkout?: Checkout;
  copied?: string;
}

export type InlineResult = InlineQueryResult;

/** A user in one chat. Each action resolves once its updates are queued; under `testBot`, once they are handled. */
export interface Participant {
  readonly id: number;
  /** The chat as this user sees it now, oldest first, with edits and deletions applied. Empty once they are out of it. */
  readonly messages: Message[];
  /** The bot's draft, for 30 seconds or until the bot sends a message here. */
  readonly draft: Draft | undefined;
  /** The reply keyboard under the input field. */
  readonly keyboard: ReplyKeyboardMarkup | undefined;
  /** The command menu, for this chat and this user's language. */
  readonly commands: BotCommand[];
  /** What the bot is shown to be doing, such as "typing". */
  readonly action: string | undefined;
  /** The bot's answers to this user's presses, in any chat, oldest first. */
  readonly toasts: Toast[];

  send(text: string, options?: SendOptions): Promise<Message>;
  sendPhoto(data: Uint8Array | string, options?: FileOptions): Promise<Message>;
  sendDocument(data: Uint8Array | string, options?: FileOptions): Promise<Message>;
  sendFile(kind: FileKind, data: Uint8Array | string, options?: FileOptions): Promise<Message>;
  sendAlbum(items: AlbumItem[], options?: ReplyOptions): Promise<Message[]>;
  /** With no argument, shares the user's own. */
  sendContact(contact?: Contact): Promise<Message>;
  sendLocation(location: Location): Promise<Message>;
  /** What a Mini App opened by the reply button `label` sends with `sendData`. */
  sendWebAppData(label: string, data: string): Promise<Message>;
  forward(message: Message): Promise<Message>;
  /** Changes the text, or the caption, of the user's own message. */
  edit(message: Message, text: string): Promise<Message>;
  /** Telegram tells a bot of this only in a business chat. */
  delete(message: Message): Promise<void>;
  /** With no emoji, takes the reaction back. The bot must list "message_reaction" in `allowed_updates`. */
  react(message: Message, emoji?: ReactionTypeEmoji["emoji"]): Promise<void>;
  /** Chooses poll options by their text. With none, takes the vote back. */
  vote(message: Message, ...options: string[]): Promise<void>;
  /** Presses the newest inline button with this label, or else the reply button. Throws if there is neither. */
  press(label: string, options?: PressOptions): Promise<Pressed>;
  /** Types `@bot query`, and waits for the bot's results. */
  inline(query: string, options?: { offset?: string }): Promise<InlineResult[]>;
  /** Sends one result of the last query, from any page seen, to this chat. Takes the result or its id. */
  choose(result: InlineResult | string, options?: ReplyOptions): Promise<Message>;
  /** Pays an invoice message or link, by default the chat's newest invoice, and waits for the bot's approval. */
  pay(invoice?: Message | string, options?: PayOptions): Promise<Checkout>;
  /** Waits until the draft, or the chat's last message if it is the bot's, has these words. Gives its whole text. */
  waitFor(pattern: string | RegExp): Promise<string>;
  /** A message as it was sent, and after each edit. */
  versions(message: Message): Message[];
  /** Presses the stop button of the draft. Throws if there is none. */
  stopDraft(): Promise<void>;
}

/** A Telegram user. Their actions happen in their private chat with the bot, unless made through `in`. */
export interface VirtualUser extends Participant {
  /** The user as a bot sees them in `from`. */
  readonly profile: User;
  /** The same user in a group, topic, channel or business chat. An `anonymous` admin writes as the group. */
  in(place: Place, options?: { anonymous?: boolean }): Participant;
  block(): Promise<void>;
  unblock(): Promise<void>;
  join(group: Group): Promise<void>;
  /** Sends a join request, for the bot to approve or decline. */
  askToJoin(group: Group): Promise<void>;
  leave(group: Group): Promise<void>;
  /** Lets the bot answer for this user's business account. Customers write with `customer.in(business)`. */
  connectBusiness(): Promise<Business>;
  /** From now on, messages to this user fail with "user is deactivated". */
  deleteAccount(): void;
  /** The signed `initData` that a Mini App opened now by this user would get. It has no Ed25519 `signature`. */
  initData(fields?: Record<string, string>): string;
}

export interface GroupOptions {
  id?: number;
  members?: VirtualUser[];
  /** The first is the owner. */
  admins?: VirtualUser[];
  /** Default "member", and "administrator" in a channel. */
  bot?: BotStatus;
  /** Default: a basic group, unless `forum` or `username` is given. */
  supergroup?: boolean;
  forum?: boolean;
  username?: string;
}

export type BotStatus = "member" | "administrator" | "left" | "kicked";

/** A group or a channel. */
export interface Group extends Place {
  /** Changes when the group is upgraded. */
  readonly id: number;
  readonly chat: Chat;
  /** Every message, of all topics. */
  readonly messages: Message[];
  /** A topic of this forum, made on first use. The bot is not told of one made this way. */
  topic(name: string): Topic;
  /** Writes as the channel, or as the group's anonymous admin. */
  post(text: string, options?: SendOptions): Promise<Message>;
  /** The owner adds, promotes, demotes or removes the bot. */
  setBot(status: BotStatus): Promise<void>;
  /** Makes a basic group a supergroup. Calls to the old id then fail with `migrate_to_chat_id`. */
  upgrade(): Promise<void>;
  /** From now on, calls to this group fail with "the group chat was deleted". */
  delete(): void;
}

export interface Topic extends Place {
  /** Its `message_thread_id`. */
  readonly id: number;
  readonly messages: Message[];
}

export interface Business extends Place {
  /** Its `business_connection_id`. */
  readonly id: string;
  disconnect(): Promise<void>;
}
