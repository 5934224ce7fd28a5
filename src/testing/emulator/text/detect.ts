// The entities that Telegram finds by itself, in any text.
import type { MessageEntity } from "@grammyjs/types";

const WORD = String.raw`\p{L}\p{N}_`;
const LABEL = String.raw`[\p{L}\p{N}-]{1,63}\.`;
// Telegram knows every top-level domain. The common ones are enough to tell "example.com" from "notes.txt".
const DOMAINS = "com|org|net|edu|gov|info|biz|io|dev|app|ai|co|me|tv|xyz|uk|us|eu|de|fr|es|it|nl|ru|ua|in|cn|jp|br";
const TAIL = String.raw`(?::\d{1,5})?(?:[/?#](?:[^\s<>"]*[^\s<>".,:;!?')])?)?`;
const HOST = String.raw`(?:https?|ftp)://(?:${LABEL}){1,9}[\p{L}\p{N}]+|(?:${LABEL}){1,9}(?:${DOMAINS})(?![${WORD}])`;

// Earlier kinds win where two overlap: a path in a link is not a command.
const PATTERNS = {
  email: String.raw`(?<![${WORD}.+/-])[\w.+-]{1,64}@(?:${LABEL}){1,9}[a-z]{2,}`,
  url: `(?<![${WORD}@.-])(?:${HOST})${TAIL}`,
  bot_command: String.raw`(?<![${WORD}/<>])/\w{1,64}(?:@\w{3,32})?(?![${WORD}/<>]|@)`,
  mention: String.raw`(?<![${WORD}])@\w{3,32}(?![${WORD}])`,
  hashtag: String.raw`(?<![${WORD}])#(?=[${WORD}]{0,255}\p{L})[${WORD}]{1,256}(?![${WORD}#])`,
  cashtag: String.raw`(?<![${WORD}$])\$[A-Z]{1,8}(?![${WORD}$])`,
};

const WHOLE = ["code", "pre", "text_link", "text_mention", "custom_emoji", "date_time"];

const overlap = (a: MessageEntity, b: MessageEntity) =>
  a.offset < b.offset + b.length && b.offset < a.offset + a.length;

/** Adds what Telegram finds in `text` to its formatting, in Telegram's order. */
export function withDetected(text: string, formatting: MessageEntity[] = []): MessageEntity[] {
  const taken = formatting.filter(({ type }) => WHOLE.includes(type));
  const found: MessageEntity[] = [];
  for (const [type, pattern] of Object.entries(PATTERNS)) {
    const rivals = [...taken, ...found];
    for (const match of text.matchAll(new RegExp(pattern, type === "cashtag" ? "gu" : "giu"))) {
      const entity = { type, offset: match.index, length: match[0].length } as MessageEntity;
      if (!rivals.some((rival) => overlap(rival, entity))) found.push(entity);
    }
  }
  return [...found, ...formatting].sort((a, b) => a.offset - b.offset || b.length - a.length);
}
