// Real TDLib, offline, as the judge of text. Each function speaks the Bot API's terms, and gives `{ error }` for a refusal.
import { getTdjson } from "prebuilt-tdlib";
import tdl from "tdl";

tdl.configure({ tdjson: getTdjson(), verbosityLevel: 0 });

const NAMES = {
  blockquote: "BlockQuote",
  expandable_blockquote: "ExpandableBlockQuote",
  text_link: "TextUrl",
  text_mention: "MentionName",
  custom_emoji: "CustomEmoji",
  date_time: "DateTime",
};

function toTd({ type, offset, length, url, language, user, custom_emoji_id, unix_time, date_time_format: format }) {
  const name = language ? "PreCode" : (NAMES[type] ?? type);
  const precision = (letter) => ({
    _: `dateTimePartPrecision${format.includes(letter) ? "Short" : format.includes(letter.toUpperCase()) ? "Long" : "None"}`,
  });
  const formatting_type = format
    ? {
        _: `dateTimeFormattingType${format === "r" ? "Relative" : "Absolute"}`,
        show_day_of_week: format.includes("w"),
        date_precision: precision("d"),
        time_precision: precision("t"),
      }
    : undefined;
  const _ = `textEntityType${name[0].toUpperCase()}${name.slice(1)}`;
  return { offset, length, type: { _, url, language, user_id: user?.id, custom_emoji_id, unix_time, formatting_type } };
}

function fromTd({ offset, length, type: { _, user_id, formatting_type: format, ...details } }) {
  const name = _.replace("textEntityType", "").replace("PreCode", "Pre");
  const type = Object.keys(NAMES).find((key) => NAMES[key] === name) ?? name.toLowerCase();
  const letter = (part, short) => ({ Short: short, Long: short.toUpperCase() })[part._.slice(21)] ?? "";
  const date_time_format = format?.time_precision
    ? (format.show_day_of_week ? "w" : "") + letter(format.date_precision, "d") + letter(format.time_precision, "t")
    : "r";
  return {
    type,
    offset,
    length,
    ...details,
    ...(user_id && { user: { id: user_id } }),
    ...(format && { date_time_format }),
  };
}

function ask(request) {
  const answer = tdl.execute(request);
  return answer._ === "error"
    ? { error: answer.message }
    : { text: answer.text, entities: answer.entities.map(fromTd) };
}

export function tdParse(text, mode) {
  const parse_mode =
    mode === "HTML" ? { _: "textParseModeHTML" } : { _: "textParseModeMarkdown", version: mode === "Markdown" ? 1 : 2 };
  return ask({ _: "parseTextEntities", text, parse_mode });
}

/** The links, mentions and the like that Telegram finds in a text by itself. */
export const tdDetect = (text) => ask({ _: "getTextEntities", text }).entities;

// parseMarkdown checks, cleans and arranges as a send does. It also reads these marks, so they are hidden from it.
const MARKS = "*_~|`[]";
const hide = (text) => text.replace(/[*_~|`[\]]/g, (mark) => String.fromCharCode(0xf8f0 + MARKS.indexOf(mark)));
const show = (text) => text.replace(/[\uf8f0-\uf8f6]/g, (hidden) => MARKS[hidden.charCodeAt(0) - 0xf8f0]);

/** A text and its entities as TDLib would pass them on, though untrimmed. */
export function tdSend({ text, entities = [], error }) {
  if (error) return { error };
  const sent = ask({ _: "parseMarkdown", text: { text: hide(text), entities: entities.map(toTd) } });
  return sent.error ? sent : { ...sent, text: show(sent.text) };
}

/** What a reader sees: each visible UTF-16 unit with the formatting on it. No way of cutting may change this. */
export function painted({ text, entities = [] }) {
  const styles = Array.from({ length: text.length }, () => new Set());
  for (const { offset, length, type, url, language, user, custom_emoji_id, unix_time, date_time_format } of entities) {
    const style = [type, url, language, user?.id, custom_emoji_id, unix_time, date_time_format].join();
    for (let index = offset; index < offset + length; index++) styles[index].add(style);
  }
  return styles.map((set, index) => (/\s/.test(text[index]) ? "" : `${text[index]}${[...set].sort()}\n`)).join("");
}
