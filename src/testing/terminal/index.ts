import { stderr, stdin, stdout } from "node:process";
import { createInterface } from "node:readline";
import type { App } from "../../engine/job.js";
import { messageOfError } from "../../logger.js";
import type { Logger } from "../../spec.js";
import { createKit } from "../kit/index.js";
import type { TestBotOptions } from "../kit/types.js";
import { watchChat } from "./screen.js";
import { enter, usage } from "./typing.js";

const CLEAR_LINE = "\r\x1b[K";

/** Control characters in a message would drive the terminal. */
const printable = (text: string) => text.replace(/[^\P{Cc}\n\t]/gu, "\uFFFD");

/** Prints above the line that is being typed. The chat goes to stdout, and everything else to stderr. */
function makePrinter() {
  const printer = {
    /** Set while a person is being asked for a line. */
    prompt: undefined as (() => void) | undefined,
    print(lines: string[], stream: NodeJS.WritableStream = stdout): void {
      if (lines.length === 0) return;
      if (printer.prompt) stdout.write(CLEAR_LINE);
      stream.write(`${printable(lines.join("\n"))}\n`);
      printer.prompt?.();
    },
  };
  return printer;
}

/** Runs the app on the emulator, and chats with it on standard input and output until the input ends. */
export async function terminalChat(app: App, options: TestBotOptions = {}): Promise<void> {
  const printer = makePrinter();
  const report = (text: string) => printer.print([text], stderr);
  const log = (fields: object, message: string) => report(`${message} ${JSON.stringify(fields)}`);
  const logger: Logger = { debug() {}, info() {}, warn: log, error: log };
  const onError = (error: unknown) => report(`The bot failed: ${error instanceof Error ? error.stack : String(error)}`);

  const { bot, subscribe } = await createKit(app, { logger, onError, ...options, live: true });
  const { me, url } = bot.emulator;
  const user = bot.user("You", { language_code: "en", started: true });
  const news = watchChat(user);
  subscribe(() => printer.print(news()));
  printer.print(news());
  report(`Chatting with @${me.username} on a local emulator, ${url}. Ctrl-D ends it.\n${usage(me.username)}`);

  const isInteractive = stdin.isTTY && stdout.isTTY;
  const input = createInterface({ input: stdin, output: isInteractive ? stdout : undefined, crlfDelay: Infinity });
  let prompt = isInteractive ? () => input.prompt(true) : undefined;
  input.once("close", () => {
    if (printer.prompt) stdout.write(CLEAR_LINE);
    printer.prompt = prompt = undefined;
  });
  // A reader that has gone, as `head` does, ends the chat.
  const hangUp = () => input.close();
  stdout.on("error", hangUp);

  function ask(): void {
    printer.prompt = prompt;
    prompt?.();
  }

  try {
    ask();
    for await (const line of input) {
      printer.prompt = undefined;
      await enter(user, me.username, line.trim()).then(printer.print, (error) => report(messageOfError(error)));
      ask();
    }
    await bot.idle();
  } finally {
    input.close();
    await bot.stop();
    stdout.off("error", hangUp);
  }
}
