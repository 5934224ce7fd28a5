import type { Message, User } from "@grammyjs/types";
import { enqueue } from "../queue.js";
import { admitBot, openRoom, post, privateChat } from "../rooms.js";
import { withDetected } from "../text/detect.js";
import { newId, type World } from "../world.js";

export function virtualUser(world: World, from: User) {
  const room = openRoom(world, privateChat(from));
  return {
    id: from.id,
    get messages(): Message[] {
      return [...room.messages.values()];
    },
    async send(text: string): Promise<Message> {
      admitBot(world, room);
      const entities = withDetected(text);
      const message = post(world, room, from, { text, entities: entities.length ? entities : undefined });
      enqueue(world, "message", message);
      return message;
    },
    async press(label: string): Promise<void> {
      for (const message of this.messages.reverse()) {
        const button = message.reply_markup?.inline_keyboard.flat().find(({ text }) => text === label);
        if (!button || !("callback_data" in button)) continue;
        const data = button.callback_data;
        enqueue(world, "callback_query", { id: newId(world), from, message, chat_instance: String(from.id), data });
        return;
      }
      throw new Error(`There is no button "${label}" in:\n${this.messages.map(({ text }) => text).join("\n")}`);
    },
  };
}

export type VirtualUser = ReturnType<typeof virtualUser>;
