import type { MessageEntity } from "@grammyjs/types";
import { mentions } from "../../ops/inspect.js";
import type { Predicate } from "../../spec.js";
import { define, listOf, meOf, type OneOrMore } from "./define.js";
import { type MessageKind, type MessageOptions, messageReader, type WithMessage } from "./messages.js";

type EntityType = MessageEntity["type"];

/** An entity, with the text that it covers. */
export type FoundEntity<Type extends EntityType = EntityType> = MessageEntity & { type: Type; text: string };

// A record, so that a type added to the Bot API's types fails to compile until it is listed.
const types: Record<EntityType, true> = {
  blockquote: true,
  bold: true,
  bot_command: true,
  cashtag: true,
  code: true,
  custom_emoji: true,
  date_time: true,
  email: true,
  expandable_blockquote: true,
  hashtag: true,
  italic: true,
  mention: true,
  phone_number: true,
  pre: true,
  spoiler: true,
  strikethrough: true,
  text_link: true,
  text_mention: true,
  underline: true,
  url: true,
};

/** A text or caption with an entity of one of these types. `match` lists them all, in order. */
export function hasEntity<Type extends EntityType, Kind extends MessageKind = "message">(
  wanted: OneOrMore<Type>,
  options?: MessageOptions<Kind>,
): Predicate<[FoundEntity<NoInfer<Type>>, ...FoundEntity<NoInfer<Type>>[]], WithMessage<NoInfer<Kind>>> {
  const expected = `some of ${Object.keys(types).join(", ")}`;
  const list: EntityType[] = listOf(wanted, "hasEntity", expected, (type) => Object.hasOwn(types, type));
  const messageIn = messageReader("hasEntity", options);

  return define("hasEntity", list, ({ update }) => {
    const message = messageIn(update);
    const found = (message?.entities ?? message?.caption_entities)?.filter(({ type }) => list.includes(type));
    if (!found?.length) return undefined;
    const whole = message?.text ?? message?.caption ?? "";
    return found.map((entity) => ({ ...entity, text: whole.slice(entity.offset, entity.offset + entity.length) }));
  });
}

/** A text or caption that names this bot. */
export function mentionsMe<Kind extends MessageKind = "message">(
  options?: MessageOptions<Kind>,
): Predicate<true, WithMessage<NoInfer<Kind>>> {
  const messageIn = messageReader("mentionsMe", options);
  return define("mentionsMe", [], (request) => {
    const me = messageIn(request.update) && meOf(request);
    if (!me) return false;
    const myName = me.username.toLowerCase();
    return mentions(request.update).some(
      ({ user, username }) => user?.id === me.id || username?.toLowerCase() === myName,
    );
  });
}
