// Checks the entities that a bot supplies, and tidies any entities as Telegram does.
import type { MessageEntity } from "@grammyjs/types";
import { nested } from "../params.js";
import { badRequest } from "../refusal.js";
import type { World } from "../world.js";
import { DETECTED_TYPES } from "./detect.js";

const MAX_FORMATTING = 100;
const MAX_LINK_CHARACTERS = 9500;
const STYLES = ["bold", "italic", "underline", "strikethrough", "spoiler"];
const OTHERS = "code pre blockquote expandable_blockquote text_link text_mention custom_emoji date_time".split(" ");

const endOf = ({ offset, length }: MessageEntity) => offset + length;

export function readEntities(text: string, supplied: unknown[]): MessageEntity[] {
  const splitsPair = (index: number) => /[\udc00-\udfff]/.test(text.charAt(index));
  const bytesTo = (index: number) => Buffer.byteLength(text.slice(0, index + 1));
  return supplied.flatMap((value) => {
    const entity = nested(value, "MessageEntity");
    const type = entity.required("type", "String");
    const offset = entity.required("offset", "Number");
    const length = entity.required("length", "Number");
    if (DETECTED_TYPES.includes(type) || length <= 0 || offset < 0) return [];
    if (![...STYLES, ...OTHERS].includes(type)) throw entity.fail("Unsupported type specified");
    if (type === "text_link") entity.required("url", "String");
    if (type === "text_mention") entity.required("user", "Object");
    if (type === "custom_emoji") entity.required("custom_emoji_id", "String");
    entity.optional("language", "String");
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
    return [{ ...entity.fields, offset, length } as MessageEntity];
  });
}

/** A link as Telegram stores it, or nothing if it is no link that Telegram would open. */
export function normalUrl(given: string): string | undefined {
  const absolute = /^[a-z]+:(?!\d)/i.test(given) ? given : `http://${given}`;
  if (!URL.canParse(absolute)) return undefined;
  const { protocol, hostname, href } = new URL(absolute);
  return /^(tg|ton):$/.test(protocol) || (/^https?:$/.test(protocol) && hostname.includes(".")) ? href : undefined;
}

function resolveLink(world: World, entity: MessageEntity): MessageEntity[] {
  if (entity.type !== "text_link") return [entity];
  const { offset, length } = entity;
  const userId = /^tg:\/\/user\?id=(\d+)$/.exec(entity.url)?.[1];
  const user = world.users.get(Number(userId));
  if (userId) return user ? [{ type: "text_mention", offset, length, user }] : [];
  const url = normalUrl(entity.url);
  return url ? [{ ...entity, url }] : [];
}

/** Drops dead links and formatting inside code, and joins runs of one style. */
export function tidy(world: World, entities: MessageEntity[]): MessageEntity[] {
  const rank = ({ type }: MessageEntity) => ["code", "pre"].toReversed().indexOf(type);
  const sorted = entities
    .flatMap((entity) => resolveLink(world, entity))
    .sort((a, b) => a.offset - b.offset || b.length - a.length || rank(a) - rank(b));
  const kept: MessageEntity[] = [];
  for (const entity of sorted) {
    if (kept.some((outer) => rank(outer) >= 0 && entity.offset < endOf(outer))) continue;
    const run = kept.find((other) => other.type === entity.type && entity.offset <= endOf(other));
    if (run && STYLES.includes(run.type)) run.length = Math.max(endOf(run), endOf(entity)) - run.offset;
    else if (kept.length < MAX_FORMATTING) kept.push({ ...entity });
  }
  const linkCharacters = kept.reduce((sum, entity) => sum + (entity.type === "text_link" ? entity.url.length : 0), 0);
  if (linkCharacters > MAX_LINK_CHARACTERS) throw badRequest("ENTITIES_TOO_LONG");
  return kept;
}
