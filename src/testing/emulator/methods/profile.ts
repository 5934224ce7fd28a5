// The bot's own account: its commands, names and session.
import type { BotCommand, User } from "@grammyjs/types";
import { nested, type Params } from "../params.js";
import { badRequest } from "../refusal.js";
import { hasRight } from "../rooms.js";
import { codePoints } from "../text/format.js";
import type { Methods, Room, World } from "../world.js";

const SCOPES = /^(default|all_(private_chats|group_chats|chat_administrators)|chat(_administrators|_member)?)$/;

function readLanguage(params: Params): string {
  const language = params.string("language_code");
  if (!/^([a-z]{2})?$/.test(language)) throw badRequest("invalid language code specified");
  return language;
}

function commandsKey(world: World, params: Params): string {
  const scope = nested(params.json("scope", "BotCommandScope") ?? { type: "default" }, "BotCommandScope");
  const type = scope.required("type", "String");
  if (!SCOPES.test(type)) throw scope.fail("Unsupported type specified");
  const chat = type.startsWith("chat") ? scope.required("chat_id", "String") : undefined;
  if (chat && !chat.startsWith("@") && !world.rooms.has(Number(chat))) throw badRequest("chat not found");
  const user = type === "chat_member" ? scope.required("user_id", "Number") : undefined;
  return `${[type, chat, user].filter(Boolean).join(" ")}/${readLanguage(params)}`;
}

function readCommand(value: unknown): BotCommand {
  const fields = nested(value, "BotCommand");
  const command = fields.required("command", "String").trim().replace(/^\//, "");
  const description = fields.required("description", "String").trim();
  if (!command) throw badRequest("command must be non-empty");
  if (codePoints(command) > 32) throw badRequest("command length must not exceed 32");
  if (!description) throw badRequest("command description must be non-empty");
  if (codePoints(description) > 256) throw badRequest("command description length must not exceed 256");
  if (/[^a-z0-9_]/.test(command)) throw badRequest("BOT_COMMAND_INVALID");
  return { command, description };
}

/** The menu that a user sees in a chat: the narrowest scope that has one, in their language if possible. */
export function commandMenu(world: World, room: Room, user: User): BotCommand[] {
  const { id, type } = room.chat;
  const forAdmins = (scope: string) => (hasRight(room, user, "can_manage_chat") ? [scope] : []);
  const scopes =
    type === "private"
      ? [`chat ${id}`, "all_private_chats"]
      : [
          `chat_member ${id} ${user.id}`,
          ...forAdmins(`chat_administrators ${id}`),
          `chat ${id}`,
          ...forAdmins("all_chat_administrators"),
          "all_group_chats",
        ];
  const keys = [...scopes, "default"].flatMap((scope) => [`${scope}/${user.language_code?.slice(0, 2)}`, `${scope}/`]);
  return keys.map((key) => world.commands.get(key)).find((commands) => commands?.length) ?? [];
}

function localText(title: string, field: string, limit: number): Methods {
  return {
    [`setMy${title}`](world, params) {
      if (codePoints(params.string(field)) > limit) throw badRequest(`${field.replace("_", " ")} is too long`);
      world.profile.set(`${field}/${readLanguage(params)}`, params.string(field));
      return true;
    },
    [`getMy${title}`](world, params) {
      const text = world.profile.get(`${field}/${readLanguage(params)}`) || world.profile.get(`${field}/`);
      return { [field]: text || (field === "name" ? world.me.first_name : "") };
    },
  };
}

export const profileMethods: Methods = {
  getMe: (world) => world.me,
  ...localText("Name", "name", 64),
  ...localText("Description", "description", 512),
  ...localText("ShortDescription", "short_description", 120),

  setMyCommands(world, params) {
    const commands = params.list("commands", "BotCommand").map(readCommand);
    if (commands.length > 100) throw badRequest("BOT_COMMANDS_TOO_MUCH");
    world.commands.set(commandsKey(world, params), commands);
    return true;
  },

  getMyCommands: (world, params) => world.commands.get(commandsKey(world, params)) ?? [],

  deleteMyCommands(world, params) {
    world.commands.delete(commandsKey(world, params));
    return true;
  },

  setChatMenuButton(world, params) {
    world.profile.set(`menu/${params.string("chat_id")}`, params.json("menu_button", "menu button"));
    return true;
  },

  getChatMenuButton: ({ profile }, params) =>
    profile.get(`menu/${params.string("chat_id")}`) ?? profile.get("menu/") ?? { type: "commands" },

  getBusinessConnection(world, params) {
    const business = world.connections.get(params.string("business_connection_id"));
    if (!business) throw badRequest("business connection not found");
    return business.connection;
  },

  logOut(world) {
    world.loggedOut = true;
    return true;
  },
};
