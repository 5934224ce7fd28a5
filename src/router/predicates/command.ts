import type { Message } from "@grammyjs/types";
import type { AppRequest, Predicate } from "../../spec.js";
import { define, listOf, meOf, type OneOrMore } from "./define.js";
import { type MessageKind, type MessageOptions, messageReader, type WithMessage } from "./messages.js";
import { type Pattern, patternMatcher, WHOLE_TEXT } from "./patterns.js";

export interface CommandMatch {
  /** The name as the route spells it, without the slash. */
  command: string;
  /** What follows the command, trimmed. */
  args: string;
}

/** The commands that a predicate listens for, without the slash. `and` and `or` keep them. */
export interface Commands {
  readonly commands: string[];
}

const isName = (name: unknown) => typeof name === "string" && /^\/?\w{1,64}$/.test(name);

/** Every command route asks this of every message, so it allocates nothing. */
function startsWithName(text: string, lowerCase: string): boolean {
  if (text.length <= lowerCase.length) return false;
  // From the end, where the names in one bot tend to differ.
  for (let index = lowerCase.length; index > 0; index--) {
    const code = text.charCodeAt(index);
    if ((code >= 65 && code <= 90 ? code + 32 : code) !== lowerCase.charCodeAt(index - 1)) return false;
  }
  return true;
}

function matchName(request: AppRequest, message: Message, text: string, command: string): CommandMatch | undefined {
  const entities = message.text === undefined ? message.caption_entities : message.entities;
  const end = entities?.find(({ type, offset }) => type === "bot_command" && offset === 0)?.length;
  if (end === undefined || end <= command.length) return undefined;
  const addressee = text.slice(command.length + 1, end).toLowerCase();
  if (addressee) {
    const me = meOf(request);
    if (!me || addressee !== `@${me.username.toLowerCase()}`) return undefined;
  }
  return { command, args: text.slice(end).trim() };
}

/** A command at the start of a message or caption, in any letter case, unless it is addressed to another bot. */
export function command<Kind extends MessageKind = "message">(
  names: OneOrMore<string>,
  options?: MessageOptions<Kind>,
): Predicate<CommandMatch, WithMessage<NoInfer<Kind>>> & Commands {
  const given = listOf(names, "command", "names of 1 to 64 Latin letters, digits and underscores", isName);
  const commands = given.map((name) => name.replace("/", ""));
  const lowerCase = commands.map((name) => name.toLowerCase());
  const messageIn = messageReader("command", options);

  const predicate = define<Predicate<CommandMatch, WithMessage<Kind>>>("command", commands, (request) => {
    const message = messageIn(request.update);
    const text = message?.text ?? message?.caption;
    if (!message || text === undefined || text[0] !== "/") return undefined;
    for (let index = 0; index < lowerCase.length; index++) {
      if (!startsWithName(text, lowerCase[index] as string)) continue;
      const match = matchName(request, message, text, commands[index] as string);
      if (match) return match;
    }
    return undefined;
  });
  return Object.assign(predicate, { commands });
}

/** /start with a payload, as a deep link sends it. Anyone can also type one, so trust it no more than other text. */
export function startPayload(
  patterns: OneOrMore<Pattern> = WHOLE_TEXT,
): Predicate<RegExpExecArray, WithMessage> & Commands {
  const start = command("start");
  const matches = patternMatcher("startPayload", patterns);
  const predicate = define<Predicate<RegExpExecArray, WithMessage>>("startPayload", [patterns], (request) =>
    matches((start(request) as CommandMatch | undefined)?.args || undefined),
  );
  return Object.assign(predicate, { commands: start.commands });
}
