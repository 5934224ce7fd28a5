import type { Predicate } from "../../spec.js";
import { define, type OneOrMore } from "./define.js";
import { type MessageKind, type MessageOptions, messageReader, type WithMessage, type WithText } from "./messages.js";
import { type Pattern, patternMatcher } from "./patterns.js";

/** A message whose text is the string, or has a match for the RegExp. With `captions`, a caption counts too. */
export function hears<Kind extends MessageKind = "message", Captions extends boolean = false>(
  patterns: OneOrMore<Pattern>,
  options?: MessageOptions<Kind> & { captions?: Captions },
): Predicate<RegExpExecArray, NoInfer<Captions extends true ? WithMessage<Kind> : WithText<Kind>>> {
  const matches = patternMatcher("hears", patterns);
  const messageIn = messageReader("hears", options, ["captions"]);
  return define("hears", [patterns], ({ update }) => {
    const message = messageIn(update);
    return matches(message?.text ?? (options?.captions ? message?.caption : undefined));
  });
}
