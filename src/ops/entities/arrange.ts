// Telegram rearranges the entities that it is given, and its limit of 100 applies to the result.
import type { MessageEntity } from "@grammyjs/types";

/** Telegram drops the formatting past this in silence. */
export const MAX_ENTITIES = 100;
/** Telegram finds these itself and discards the ones it is given. */
export const DETECTED = ["mention", "hashtag", "cashtag", "bot_command", "url", "email", "phone_number"];
/** These can be cut anywhere. Other entities stay whole or go. */
export const STYLES = ["bold", "italic", "underline", "strikethrough", "spoiler"];

const QUOTES = ["blockquote", "expandable_blockquote"];
const UNSTYLED = ["pre", "code", "date_time"];
/** Of entities with the same range, the earlier kind is the outer one. */
const RANKS = [
  QUOTES,
  ["pre"],
  ["code"],
  ["date_time"],
  ["text_link", "text_mention"],
  ...STYLES.map((type) => [type]),
];

export const endOf = (entity: MessageEntity) => entity.offset + entity.length;

function rank(entity: MessageEntity): number {
  if (entity.type === "pre" && entity.language) return 0.5;
  const found = RANKS.findIndex((types) => types.includes(entity.type));
  return found < 0 ? RANKS.length : found;
}

const inOrder = (a: MessageEntity, b: MessageEntity) => a.offset - b.offset || b.length - a.length || rank(a) - rank(b);

/**
 * The formatting that Telegram keeps, in its order. Quotes do not nest. Links, code and the like neither nest nor
 * cross a quote's edge. A style is cut at their edges, where another style begins, and at any other `borders`.
 */
export function arrange(entities: readonly MessageEntity[], borders: readonly number[] = []): MessageEntity[] {
  const sorted = entities.filter((entity) => entity?.length > 0 && !DETECTED.includes(entity.type)).sort(inOrder);
  const quotes = apart(sorted.filter(({ type }) => QUOTES.includes(type)));
  const quoteAt = overlapping(quotes);
  const whole = apart(sorted.filter(({ type }) => !QUOTES.includes(type) && !STYLES.includes(type))).filter(
    (entity) => {
      const quote = quoteAt(entity);
      return !quote || (quote.offset <= entity.offset && endOf(entity) <= endOf(quote));
    },
  );
  const runs = STYLES.map((style) => joined(sorted.filter(({ type }) => type === style)));
  const edges = [...quotes, ...whole].flatMap((entity) => [entity.offset, endOf(entity)]);
  const cuts = [...borders, ...edges, ...runs.flat().map(({ offset }) => offset)].sort((a, b) => a - b);
  const unstyled = whole.filter(({ type }) => UNSTYLED.includes(type));
  const pieces = runs.flatMap((ofOneStyle) => {
    const unstyledAt = overlapping(unstyled);
    return cutAt(ofOneStyle, cuts).filter((piece) => !unstyledAt(piece));
  });
  return [...quotes, ...whole, ...pieces].sort(inOrder);
}

/** Of entities that overlap, the first stays. */
function apart(sorted: MessageEntity[]): MessageEntity[] {
  let end = -Infinity;
  return sorted.filter((entity) => {
    if (entity.offset < end) return false;
    end = endOf(entity);
    return true;
  });
}

/** Finds the first of `others` that an entity overlaps. It must be asked in the order of the text. */
function overlapping(others: MessageEntity[]) {
  let next = 0;
  return (entity: MessageEntity): MessageEntity | undefined => {
    let other = others[next];
    while (other && endOf(other) <= entity.offset) other = others[++next];
    return other && other.offset < endOf(entity) ? other : undefined;
  };
}

function joined(sorted: MessageEntity[]): MessageEntity[] {
  const runs: MessageEntity[] = [];
  for (const entity of sorted) {
    const last = runs.at(-1);
    if (last && entity.offset <= endOf(last)) last.length = Math.max(endOf(last), endOf(entity)) - last.offset;
    else runs.push({ ...entity });
  }
  return runs;
}

function cutAt(runs: MessageEntity[], cuts: number[]): MessageEntity[] {
  const pieces: MessageEntity[] = [];
  let next = 0;
  for (const run of runs) {
    for (let offset = run.offset; offset < endOf(run); ) {
      while ((cuts[next] ?? Infinity) <= offset) next++;
      const end = Math.min(cuts[next] ?? Infinity, endOf(run));
      pieces.push({ ...run, offset, length: end - offset });
      offset = end;
    }
  }
  return pieces;
}
