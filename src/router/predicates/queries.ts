// Predicates on what is not a message. With no pattern, each takes any text.
import type { ReactionTypeEmoji } from "@grammyjs/types";
import type { Update } from "../../api.js";
import type { Predicate } from "../../spec.js";
import { checkNoMore, define, listOf, type OneOrMore } from "./define.js";
import type { WithUpdate } from "./messages.js";
import { type Pattern, patternMatcher, WHOLE_TEXT } from "./patterns.js";

function byPattern<Narrowed>(
  builder: string,
  textIn: (update: Update) => string | undefined,
): (patterns?: OneOrMore<Pattern>) => Predicate<RegExpExecArray, Narrowed> {
  return (patterns = WHOLE_TEXT, ...more: unknown[]) => {
    checkNoMore(builder, more);
    const matches = patternMatcher(builder, patterns);
    return define(builder, [patterns], ({ update }) => matches(textIn(update)));
  };
}

/** A button press, by its data. A client can send any data: `action` checks it for you. */
export const callbackData = byPattern<WithUpdate<"callback_query", { data: string }>>(
  "callbackData",
  (update) => update.callback_query?.data,
);

/** A press of a game's Play button, by the game's short name. */
export const gameQuery = byPattern<WithUpdate<"callback_query", { game_short_name: string }>>(
  "gameQuery",
  (update) => update.callback_query?.game_short_name,
);

/** An inline query, by what the user has typed, which may be nothing yet. */
export const inlineQuery = byPattern<WithUpdate<"inline_query">>("inlineQuery", (update) => update.inline_query?.query);

/** The inline result that a user picked, by its id. */
export const chosenResult = byPattern<WithUpdate<"chosen_inline_result">>(
  "chosenResult",
  (update) => update.chosen_inline_result?.result_id,
);

type Emoji = ReactionTypeEmoji["emoji"];

/** A user has just added one of these reactions, which becomes `match`. */
export function reactedWith(emojis: OneOrMore<Emoji | "❤️">): Predicate<Emoji, WithUpdate<"message_reaction">>;
export function reactedWith(emojis: OneOrMore<string>, ...more: unknown[]): Predicate<Emoji> {
  checkNoMore("reactedWith", more);
  const given = listOf(emojis, "reactedWith", "emoji", (emoji) => typeof emoji === "string" && !/^\w*$/.test(emoji));
  // Keyboards add a variation selector to ❤ and others, and Telegram sends them without.
  const list = given.map((emoji) => emoji.replaceAll("\ufe0f", "") as Emoji);
  return define("reactedWith", list, ({ update: { message_reaction: change } }) => {
    if (!change) return undefined;
    const has = (reactions: typeof change.new_reaction, emoji: Emoji) =>
      reactions.some((reaction) => reaction.type === "emoji" && reaction.emoji === emoji);
    return list.find((emoji) => has(change.new_reaction, emoji) && !has(change.old_reaction, emoji));
  });
}
