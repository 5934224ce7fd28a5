import { listOf, type OneOrMore } from "./define.js";

/** A string stands for exactly that text; a RegExp is searched for. */
export type Pattern = string | RegExp;

const isPattern = (pattern: unknown) => typeof pattern === "string" || pattern instanceof RegExp;

export const WHOLE_TEXT = /^.*$/s;

function matcherOf(pattern: Pattern): (text: string) => RegExpExecArray | null {
  if (typeof pattern === "string") return (text) => (text === pattern ? WHOLE_TEXT.exec(text) : null);
  // A /g or /y RegExp remembers where it stopped, so it is copied and always starts over.
  const copy = new RegExp(pattern);
  return (text) => {
    copy.lastIndex = 0;
    return copy.exec(text);
  };
}

/** Gives the first pattern's match, in the same shape for a string as for a RegExp. */
export function patternMatcher(builder: string, patterns: OneOrMore<Pattern>) {
  const matchers = listOf(patterns, builder, "strings and RegExps", isPattern).map(matcherOf);
  return (text: string | undefined): RegExpExecArray | undefined => {
    if (text === undefined) return undefined;
    for (const matcher of matchers) {
      const match = matcher(text);
      if (match) return match;
    }
    return undefined;
  };
}
