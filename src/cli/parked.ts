// Lists, retries and drops parked and failed work, whether or not its bot is running.
import { resolve } from "node:path";
import { concernsMoney, describeParked, mustNotRepeat, retryChange } from "../engine/parked.js";
import { messageOfError } from "../logger.js";
import { type Change, type Hooks, type OpenBackend, type Parked, type Synced, sizeOf } from "../storage/backend.js";
import { openPostgres } from "../storage/postgres/backend.js";
import { isPostgresUrl } from "../storage/postgres/database.js";
import { readParked } from "../storage/postgres/transfer.js";
import { InUseError } from "../storage/sqlite/file.js";
import { sqliteOpener } from "../storage/sqlite/index.js";
import { askServer } from "../storage/sqlite/requests.js";
import { SCHEMA_VERSION } from "../storage/sqlite/schema.js";
import { Upload } from "../upload.js";
import { chooseBot, withDump } from "./storage.js";

const BATCH_CHANGES = 1_000;
const BATCH_CHARS = 4_000_000;
const ASKS = 2;

export interface Order {
  action: "retry" | "drop";
  which: number | "all";
}

/** One bot's parked work as it stood when the command began, so that `all` does not chase what fails again. */
type Works = Iterable<Parked> | AsyncIterable<Parked>;
type Commit = (changes: Change[]) => Promise<Synced["verdicts"]>;

const quiet = () => {};
const HOOKS: Hooks = { logger: { debug: quiet, info: quiet, warn: quiet, error: quiet }, wake: quiet, onNotice: quiet };

/** Opens the storage as a server that claims nothing and fires no timer. */
async function commitTo(open: OpenBackend, bot: number, changes: Change[]) {
  const backend = await open(bot, HOOKS);
  const synced = backend.sync({ now: Date.now(), changes, capacity: { lanes: 0, urgent: 0, timers: 0 } });
  return (await synced.finally(() => backend.close())).verdicts;
}

async function commitToFile(path: string, bot: number, changes: Change[]) {
  // A server that was stopping takes no request, but the file is free by the next round.
  for (let asked = 0; asked < ASKS; asked++) {
    try {
      return await commitTo(sqliteOpener(path), bot, changes);
    } catch (error) {
      if (!(error instanceof InUseError)) throw error;
    }
    const verdicts = await askServer(path, bot, changes);
    if (verdicts) return verdicts;
  }
  throw new Error(
    `A process is using "${path}", but bot ${bot} does not answer there. Check that this bot is running and not ` +
      "frozen, and run this command as the file's owner or as root. Or stop that process, and try again.",
  );
}

function withParked(source: string, wanted: number | undefined, use: (works: Works, commit: Commit) => Promise<void>) {
  if (isPostgresUrl(source)) {
    const open: OpenBackend = (bot, hooks) => openPostgres(source, bot, hooks);
    const choose = (bots: number[]) => chooseBot(bots, wanted);
    return readParked(source, choose, (works, bot) => use(works, (changes) => commitTo(open, bot, changes)));
  }
  return withDump(source, false, async (dump) => {
    if (dump.bots.length === 0) return use([], async () => []);
    const bot = chooseBot(dump.bots, wanted);
    return use(dump.parked(bot), async (changes) => {
      if (dump.version === SCHEMA_VERSION) return commitToFile(resolve(source), bot, changes);
      throw new Error(
        `"${source}" has schema version ${dump.version}, which this command can list but not change. ` +
          "Start the bot once with this release of tg-ring, which migrates the file.",
      );
    });
  });
}

/** JSON for what only state values and calls can hold. An upload is shown by its name, without its bytes. */
function toPlain(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  if (original instanceof Upload) return { upload: original.name };
  if (value instanceof Set || value instanceof Map) return [...value];
  return typeof value === "bigint" ? `${value}` : value;
}

/** A failed task that had one attempt may have done its work all the same. Another's reason may quote any error. */
const isDoubtful = (work: Parked) => (work.kind === "task" ? /fate is unknown/.test(work.reason) : mustNotRepeat(work));

/** It may be the only record that someone has paid. */
function isAboutMoney(work: Parked): boolean {
  const { update, ops } = describeParked(work);
  return concernsMoney(update, ops);
}

function subjectOf({ kind, update, ops }: ReturnType<typeof describeParked>): string {
  if (ops.length > 0) return ops.map(({ op }) => op).join(", ");
  if (update.event) return kind === "task" ? update.event.name : `event ${update.event.name}`;
  return Object.keys(update).find((key) => key !== "update_id") ?? "";
}

function toLines(work: Parked): string {
  const described = describeParked(work);
  const { id, kind, at, reason } = described;
  const mark = isDoubtful(work) ? "(needs its id)" : isAboutMoney(work) ? "(concerns money)" : "";
  const heading = [id, at.toISOString(), kind, subjectOf(described), mark];
  // A reason may quote a user, whose text must not steer the terminal.
  const [first, second] = [heading.join("  ").trim(), reason].map((line) => line.replace(/\p{Cc}+/gu, " "));
  return `${first}\n    ${second}`;
}

export function listParked(source: string, bot: number | undefined, asJson: boolean): Promise<void> {
  return withParked(source, bot, async (works) => {
    let count = 0;
    for await (const work of works) {
      if (!asJson) console.log(toLines(work));
      else process.stdout.write(`${count === 0 ? "[" : ","}\n${JSON.stringify(describeParked(work), toPlain)}`);
      count++;
    }
    if (asJson) console.log(count === 0 ? "[]" : "\n]");
    else if (count === 0) console.log("Nothing is parked.");
  });
}

export function settleParked(source: string, bot: number | undefined, { action, which }: Order, asJson: boolean) {
  return withParked(source, bot, async (works, commit) => {
    const batch: Change[] = [];
    let [done, skipped, chars] = [0, 0, 0];

    async function commitBatch(): Promise<void> {
      chars = 0;
      const verdicts = batch.length > 0 ? await commit(batch.splice(0)) : [];
      for (const verdict of verdicts) if (verdict instanceof Error) throw verdict;
      done += verdicts.filter((verdict) => verdict === "ok").length;
    }

    for await (const work of works) {
      if (which !== "all" && which !== work.id) continue;
      if (which === "all" && (isDoubtful(work) || (action === "drop" && isAboutMoney(work)))) {
        skipped++;
        continue;
      }
      try {
        batch.push(action === "retry" ? retryChange(work) : { unpark: work.id });
      } catch (error) {
        if (which !== "all") throw error;
        console.error(`tg-ring: ${messageOfError(error)}`);
      }
      chars += sizeOf(work);
      if (batch.length >= BATCH_CHANGES || chars >= BATCH_CHARS) await commitBatch();
    }
    await commitBatch();

    if (which !== "all" && done === 0) {
      throw new Error(`No parked work has the id ${which}. Leave --${action} out to see what there is.`);
    }
    if (asJson) return console.log(JSON.stringify({ [action === "retry" ? "retried" : "dropped"]: done, skipped }));
    console.log(`${action === "retry" ? "Retried" : "Dropped"} ${done}.`);
    if (skipped === 0) return;
    const why = action === "retry" ? "must not be repeated blindly" : "may concern money, or may have been carried out";
    console.log(`Skipped ${skipped} that ${why}. Check each, and pass its id.`);
  });
}
