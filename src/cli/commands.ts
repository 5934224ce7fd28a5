import { parseArgs } from "node:util";
import { messageOfError } from "../logger.js";
import { isPostgresUrl } from "../storage/postgres/database.js";
import { init, templateNames } from "./init.js";
import { listParked, type Order, settleParked } from "./parked.js";
import { copy, exportState } from "./storage.js";

const HELP = `Usage: tg-ring <command>

  copy <sqlite-file> [postgres-url] [--bot ID]
      Copies a SQLite storage into PostgreSQL, all or nothing: state, unfinished
      updates, timers, parked work and seen update ids. Stop the bot first.

  export [sqlite-file | postgres-url] [--bot ID] [--key KEY]
      Prints a bot's state as one EDN map, or with --key one value, such as
      "store". The bot may be running.

  init [folder] [--template ${templateNames().join(" | ")}]
      Writes a new project, with a bot, a test and a Dockerfile, in the folder
      or here. It overwrites nothing.

  parked [sqlite-file | postgres-url] [--bot ID] [--json]
         [--retry ID | all] [--drop ID | all]
      Lists all parked and failed work, or retries or drops it. The bot may be
      running. "all" skips calls that must not be repeated blindly, such as a
      refund, and drops nothing about a payment: those need their id.

  play <file> [--port N]
      Runs the app that the file exports in a chat in your browser.

Without a URL, copy, export and parked use DATABASE_URL, which keeps the password
out of the process list. A bot's ID is the number before the colon in its token.
Exit codes: 0 done, 1 failed, 2 wrong usage.`;

/** The command line itself is wrong. Its message quotes no argument that could be a URL with a password. */
export class UsageError extends Error {}

type Options = Partial<Record<string, string>>;

interface Command {
  options: string[];
  /** Options that take no value. */
  flags?: string[];
  mostArguments: number;
  run(args: string[], options: Options, flags: string[]): Promise<unknown>;
}

function wholeNumber(option: string, text: string | undefined, most: number): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) <= most) return Number(text);
  throw new UsageError(`--${option} must be a whole number from 0 to ${most}.`);
}

const botOf = ({ bot }: Options) => wholeNumber("bot", bot, Number.MAX_SAFE_INTEGER);
const isFile = (text: string | undefined): text is string => !!text && !text.includes("://");

function orderOf({ retry, drop }: Options): Order | undefined {
  if (retry !== undefined && drop !== undefined) throw new UsageError("parked takes --retry or --drop, not both.");
  const [action, which] = retry === undefined ? (["drop", drop] as const) : (["retry", retry] as const);
  if (which === undefined) return undefined;
  if (which === "all") return { action, which };
  if (/^\d{1,15}$/.test(which)) return { action, which: Number(which) };
  throw new UsageError(`--${action} must be the id of parked work, or "all".`);
}

const COMMANDS: Record<string, Command> = {
  copy: {
    options: ["bot"],
    mostArguments: 2,
    run([file, url = process.env.DATABASE_URL ?? ""], options) {
      if (isFile(file) && isPostgresUrl(url)) return copy(file, url, botOf(options));
      throw new UsageError("copy needs a SQLite file, and then a postgres:// URL or DATABASE_URL.");
    },
  },
  export: {
    options: ["bot", "key"],
    mostArguments: 1,
    run([source = process.env.DATABASE_URL ?? ""], options) {
      if (isPostgresUrl(source) || isFile(source)) return exportState(source, botOf(options), options.key);
      throw new UsageError("export needs a SQLite file, a postgres:// URL or DATABASE_URL.");
    },
  },
  init: {
    options: ["template"],
    mostArguments: 1,
    async run([folder = "."], { template = "basic" }) {
      if (templateNames().includes(template)) return init(folder, template);
      throw new UsageError(`--template must be one of these: ${templateNames().join(", ")}.`);
    },
  },
  parked: {
    options: ["bot", "retry", "drop"],
    flags: ["json"],
    mostArguments: 1,
    run([source = process.env.DATABASE_URL ?? ""], options, flags) {
      if (!isPostgresUrl(source) && !isFile(source)) {
        throw new UsageError("parked needs a SQLite file, a postgres:// URL or DATABASE_URL.");
      }
      const [bot, order, asJson] = [botOf(options), orderOf(options), flags.includes("json")];
      return order ? settleParked(source, bot, order, asJson) : listParked(source, bot, asJson);
    },
  },
  play: {
    options: ["port"],
    mostArguments: 1,
    async run([file], options) {
      if (!file) throw new UsageError("play needs the file that exports your app.");
      const port = wholeNumber("port", options.port, 65_535);
      const { play } = await import("../testing/playground/index.js");
      await play(file, { port });
    },
  },
};

function parse(name: string, command: Command, args: string[]) {
  const options: Record<string, { type: "string" | "boolean" }> = {};
  for (const option of command.options) options[option] = { type: "string" };
  for (const flag of command.flags ?? []) options[flag] = { type: "boolean" };
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    const [cause] = messageOfError(error).split(/\.\s/);
    throw new UsageError(`${cause}. ${name} takes --${Object.keys(options).join(" and --")}.`);
  }
}

export async function runCommand(argv: string[]): Promise<void> {
  const [name = "", ...args] = argv;
  if (name === "help" || argv.includes("--help") || argv.includes("-h")) return console.log(HELP);
  const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  if (!command) throw new UsageError(`The first argument must be a command: ${Object.keys(COMMANDS).join(", ")}.`);
  const { positionals, values } = parse(name, command, args);
  if (positionals.length > command.mostArguments) {
    throw new UsageError(`${name} got ${positionals.length} arguments, and takes at most ${command.mostArguments}.`);
  }
  const flags = command.flags?.filter((flag) => values[flag]) ?? [];
  await command.run(positionals, values as Options, flags);
}
