// Links that open Telegram at the bot.
import type { ChatAdministratorRights } from "@grammyjs/types";
import { checkList, refuse } from "./check.js";

/** `request.me`, or the bot's username. */
type Bot = string | { username: string };

function botUrl(builder: string, bot: Bot): string {
  const username = typeof bot === "string" ? bot : bot?.username;
  if (typeof username !== "string" || !/^@?\w{3,32}$/.test(username)) {
    refuse(`${builder}: bot`, "request.me or a username of 3 to 32 letters, digits and _", username);
  }
  return `https://t.me/${username.replace("@", "")}`;
}

function word(field: string, value: string, max = 64): string {
  if (typeof value === "string" && value.length <= max && /^[\w-]+$/.test(value)) return value;
  return refuse(field, `1 to ${max} of A-Z, a-z, 0-9, _ and - (base64url encodes anything else)`, value);
}

function parameter(builder: string, name: string, payload: string | undefined, max?: number): string {
  return payload === undefined ? name : `${name}=${word(`${builder}: payload`, payload, max)}`;
}

/** Opens the private chat with the bot, which gets `/start payload`. */
export function startLink(bot: Bot, payload?: string): string {
  const url = botUrl("startLink", bot);
  return payload === undefined ? url : `${url}?${parameter("startLink", "start", payload)}`;
}

type Right = keyof ChatAdministratorRights extends infer Key ? (Key extends `can_${infer Name}` ? Name : never) : never;

/** Asks the user to add the bot to a group, as an admin if `admin` lists rights. */
export function groupLink(bot: Bot, payload?: string, { admin = [] }: { admin?: readonly Right[] } = {}): string {
  checkList("groupLink: admin", admin, 0);
  const rights = admin.map((right) => word("groupLink: admin", right)).join("+");
  return `${botUrl("groupLink", bot)}?${parameter("groupLink", "startgroup", payload)}${rights && `&admin=${rights}`}`;
}

export function gameLink(bot: Bot, shortName: string): string {
  return `${botUrl("gameLink", bot)}?game=${word("gameLink: shortName", shortName)}`;
}

/** Opens the bot's main Mini App, or the one named `app`. The payload is its `start_param`. */
export function miniAppLink(bot: Bot, payload?: string, { app }: { app?: string } = {}): string {
  const path = app === undefined ? "" : `/${word("miniAppLink: app", app)}`;
  return `${botUrl("miniAppLink", bot)}${path}?${parameter("miniAppLink", "startapp", payload, 512)}`;
}
