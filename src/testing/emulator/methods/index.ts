import type { InlineKeyboardMarkup } from "@grammyjs/types";
import { compact } from "../params.js";
import { badRequest } from "../refusal.js";
import { findMessage, placement, post, writableRoom } from "../rooms.js";
import type { Methods } from "../world.js";
import { pollingMethods } from "./polling.js";
import { webhookMethods } from "./webhook.js";

export const methods: Methods = {
  ...pollingMethods,
  ...webhookMethods,
  getMe: (world) => world.me,
  sendMessage(world, params) {
    const room = writableRoom(world, params);
    const text = params.string("text");
    if (!text) throw badRequest("message text is empty");
    const markup = params.json("reply_markup") as InlineKeyboardMarkup | undefined;
    const reply = params.json("reply_parameters") as { message_id: number } | undefined;
    const place = placement(room, undefined, reply && room.messages.get(reply.message_id));
    return post(world, room, world.bot, { ...place, text, reply_markup: markup?.inline_keyboard && markup });
  },
  editMessageText(world, params) {
    const room = writableRoom(world, params);
    const old = findMessage(room, params.integer("message_id"), "edit");
    const reply_markup = params.json("reply_markup") as InlineKeyboardMarkup | undefined;
    const message = compact({ ...old, text: params.string("text"), reply_markup });
    room.messages.set(message.message_id, message);
    return message;
  },
  answerCallbackQuery: () => true,
};
