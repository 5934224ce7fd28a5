// Checks the entities that a bot supplies, and tidies any entities as Telegram does.
import type { MessageEntity } from "@grammyjs/types";
import { arrange, DETECTED, MAX_ENTITIES, STYLES } from "../../../ops/entities/arrange.js";
import { cleanString } from "../../../ops/entities/clean.js";
import { isEmojiId, isTimeFormat, isUnixTime, storedUrl } from "../../../ops/entities/sendable.js";
import { linkedUserId } from "../../../ops/entities/url.js";
import { compact, type Nested, nested } from "../params.js";
import { badRequest } from "../refusal.js";
import type { World } from "../world.js";

const MAX_LINK_CHARACTERS = 9500;
const OTHERS = "code pre blockquote expandable_blockquote text_link text_mention custom_emoji date_time".split(" ");

export function readEntities(text: string, supplied: unknown[]): MessageEntity[] {
  const splitsPair = (index: number) => /[\udc00-\udfff]/.test(text.charAt(index));
  const bytesTo = (index: number) => Buffer.byteLength(text.slice(0, index + 1));
  return supplied.flatMap((value) => {
    const entity = nested(value, "MessageEntity");
    const type = entity.required("type", "String");
    const offset = entity.required("offset", "Number");
    const length = entity.required("length", "Number");
    if (DETECTED.includes(type)) return [];
    if (![...STYLES, ...OTHERS].includes(type)) throw entity.fail("Unsupported type specified");
    const details = readDetails(type, entity);
    if (offset < 0) throw badRequest(`receive an entity with incorrect offset ${offset}`);
    if (length < 0) throw badRequest(`receive an entity with incorrect length ${length}`);
    if (length === 0) return [];
    const end = offset + length;
    const subject = `entity beginning at UTF-16 offset ${offset}`;
    if (offset > text.length) throw badRequest(`entity begins after the end of the text at UTF-16 offset ${offset}`);
    if (end > text.length) throw badRequest(`${subject} ends after the end of the text at UTF-16 offset ${end}`);
    if (splitsPair(offset)) {
      throw badRequest(`entity begins in a middle of a UTF-16 symbol at byte offset ${bytesTo(offset)}`);
    }
    if (splitsPair(end)) {
      throw badRequest(`${subject} ends in a middle of a UTF-16 symbol at byte offset ${bytesTo(end)}`);
    }
    return [{ ...entity.fields, ...details, offset, length } as MessageEntity];
  });
}

/** Unlike in markup, a link or a date that Telegram cannot use refuses the whole message. */
function readDetails(type: string, entity: Nested): { url?: string } {
  entity.optional("language", "String");
  if (type === "text_mention") entity.required("user", "Object");
  if (type === "custom_emoji" && !isEmojiId(entity.required("custom_emoji_id", "String"))) {
    throw badRequest("invalid custom emoji identifier specified");
  }
  if (type === "date_time") {
    if (!isTimeFormat(entity.optional("date_time_format", "String") ?? "")) throw entity.fail("Invalid date format");
    if (!isUnixTime(entity.required("unix_time", "Number"))) throw badRequest("invalid date specified");
  }
  if (type !== "text_link") return {};
  const given = entity.required("url", "String");
  const url = storedUrl(given);
  if (!url) throw badRequest(`entity URL '${given}' is invalid: Wrong HTTP URL`);
  return { url };
}

function asStored(world: World, entity: MessageEntity): MessageEntity[] {
  const { offset, length } = entity;
  if (entity.type === "date_time" && !entity.date_time_format) {
    return [{ type: "date_time", unix_time: entity.unix_time, offset, length } as MessageEntity];
  }
  if (entity.type === "pre")
    return [compact({ ...entity, language: cleanString(String(entity.language ?? "")) || undefined })];
  if (entity.type !== "text_link") return [entity];
  const userId = linkedUserId(entity.url);
  if (!userId) return [{ ...entity, url: storedUrl(entity.url) ?? entity.url }];
  const user = world.users.get(userId);
  return user ? [{ type: "text_mention", offset, length, user }] : [];
}

/** The formatting that Telegram keeps. A link to a user becomes a mention, if the user is known. */
export function tidy(world: World, entities: MessageEntity[]): MessageEntity[] {
  const kept = arrange(entities)
    .flatMap((entity) => asStored(world, entity))
    .slice(0, MAX_ENTITIES);
  const linkCharacters = kept.reduce((sum, entity) => sum + (entity.type === "text_link" ? entity.url.length : 0), 0);
  if (linkCharacters > MAX_LINK_CHARACTERS) throw badRequest("ENTITIES_TOO_LONG");
  return kept;
}
