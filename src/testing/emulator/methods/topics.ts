import type { ForumTopic, Message, User } from "@grammyjs/types";
import { announce } from "../members.js";
import type { Params } from "../params.js";
import { badRequest } from "../refusal.js";
import { post, readableRoom, requireRight } from "../rooms.js";
import type { Method, Methods, Room, World } from "../world.js";

/** A topic's id is the id of the message that announces it. */
export function openTopic(world: World, room: Room, by: User, name: string, icon_color = 0x6fb9f0) {
  // Id 1 belongs to the General topic, which no call may name.
  room.lastMessageId ||= 1;
  const topic: ForumTopic = { message_thread_id: room.lastMessageId + 1, name, icon_color };
  room.topics.set(topic.message_thread_id, topic);
  const news = {
    message_thread_id: topic.message_thread_id,
    is_topic_message: true,
    forum_topic_created: { name, icon_color },
  };
  // A user's topic is part of a test's setting, and sends no update.
  if (by.id === world.bot.id) announce(world, room, by, news);
  else post(world, room, by, news);
  return topic;
}

const announceIn = (world: World, room: Room, { message_thread_id }: ForumTopic, by: User, news: Partial<Message>) =>
  announce(world, room, by, { message_thread_id, is_topic_message: true, ...news });

function readForum(world: World, params: Params, action: string): Room {
  const room = readableRoom(world, params);
  if (room.chat.type === "private" && world.me.has_topics_enabled) return room;
  if (!("is_forum" in room.chat)) throw badRequest("the chat is not a forum");
  requireRight(world, room, "can_manage_topics", action);
  return room;
}

function findTopic(world: World, params: Params) {
  const room = readForum(world, params, "manage topics");
  const topic = room.topics.get(params.integer("message_thread_id"));
  if (!topic) throw badRequest("TOPIC_ID_INVALID");
  return { room, topic };
}

const closing =
  (closed: boolean): Method =>
  (world, params) => {
    const { room, topic } = findTopic(world, params);
    if (Boolean(topic.closed) === closed) throw badRequest("TOPIC_NOT_MODIFIED");
    topic.closed = closed;
    announceIn(world, room, topic, world.bot, closed ? { forum_topic_closed: {} } : { forum_topic_reopened: {} });
    return true;
  };

export const topicMethods: Methods = {
  closeForumTopic: closing(true),
  reopenForumTopic: closing(false),

  createForumTopic(world, params) {
    const room = readForum(world, params, "create a topic");
    const color = params.integer("icon_color") || undefined;
    return { ...openTopic(world, room, world.bot, params.required("name"), color) };
  },

  editForumTopic(world, params) {
    const { room, topic } = findTopic(world, params);
    topic.name = params.optional("name") ?? topic.name;
    announceIn(world, room, topic, world.bot, { forum_topic_edited: { name: topic.name } });
    return true;
  },

  deleteForumTopic(world, params) {
    const { room, topic } = findTopic(world, params);
    room.topics.delete(topic.message_thread_id);
    for (const [id, message] of room.messages) {
      if (message.message_thread_id === topic.message_thread_id) room.messages.delete(id);
    }
    return true;
  },
};
