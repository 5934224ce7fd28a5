// Who sees a command. Telegram shows a user only the narrowest menu that fits, so each must repeat the wider ones.
import type { BotCommandScope } from "@grammyjs/types";

/** One of Telegram's scopes. Those that name no chat can be given by their type alone. */
export type Scope = BotCommandScope | Exclude<BotCommandScope, { chat_id: unknown }>["type"];

/** What is known of someone who looks at a menu or asks for help. */
export interface Viewer {
  place?: "private" | "group";
  chat_id?: number | string;
  user_id?: number;
  isChatAdmin?: boolean;
}

/** What is true of everyone in the scope. Nothing, if Telegram has no such scope. */
export function viewerOf(scope: BotCommandScope): Viewer | undefined {
  switch (scope?.type) {
    case "default":
      return {};
    case "all_private_chats":
      return { place: "private" };
    case "all_group_chats":
      return { place: "group" };
    case "all_chat_administrators":
      return { place: "group", isChatAdmin: true };
    case "chat":
      return { place: Number(scope.chat_id) > 0 ? "private" : "group", chat_id: scope.chat_id };
    case "chat_administrators":
      return { place: "group", chat_id: scope.chat_id, isChatAdmin: true };
    case "chat_member":
      return { place: "group", chat_id: scope.chat_id, user_id: scope.user_id };
    default:
      return undefined;
  }
}

export function isInScope(viewer: Viewer, scope: BotCommandScope): boolean {
  return Object.entries(viewerOf(scope) ?? {}).every(
    ([fact, value]) => `${viewer[fact as keyof Viewer]}` === `${value}`,
  );
}

export function toScope(scope: Scope, where: string): BotCommandScope {
  const full = (typeof scope === "string" ? { type: scope } : scope) as BotCommandScope;
  const viewer = viewerOf(full);
  if (viewer && !Object.values(viewer).includes(undefined)) return full;
  throw new TypeError(
    `${where} has the scope ${JSON.stringify(scope)}. Use "all_private_chats", "all_group_chats", ` +
      '"all_chat_administrators", or a whole scope such as { type: "chat", chat_id }.',
  );
}
