// One run of the playground: the bot's file, the conversation, and all that the page can do to them.
import { relative } from "node:path";
import { startConversation } from "./conversation.js";
import { explain } from "./errors.js";
import { exportTest } from "./export/index.js";
import { makeLoader } from "./load/index.js";
import { textIn } from "./moves.js";

export type Session = Awaited<ReturnType<typeof startSession>>;

type Command = (asked: Record<string, unknown>) => Promise<unknown>;

export async function startSession(given: string) {
  const loader = await makeLoader(given);
  const file = relative(process.cwd(), loader.path);
  const listeners = new Set<() => void>();
  const changed = () => listeners.forEach((hear) => void hear());
  let loaded = await loader.load().catch((cause) => {
    throw new Error(`Cannot load ${file}. ${explain(cause)}`, { cause });
  });
  let conversation = await startConversation(loaded, changed);
  let problem: { title: string; detail: string } | undefined;
  let [saves, reloads] = [0, 0];

  function complain(title: string, error: unknown): void {
    problem = { title, detail: explain(error) };
    console.error(`${title}\n${problem.detail}`);
    changed();
  }

  const cannotLoad = (error: unknown) =>
    complain(`Cannot load ${file}. The last version that loaded is still running.`, error);

  /** A slow load gives way to a later save. */
  async function reload(): Promise<void> {
    const save = ++saves;
    try {
      const next = await loader.load();
      if (save !== saves) return;
      loaded = next;
      problem = undefined;
      reloads++;
      console.log(`Reloaded ${file}`);
      const restarting = conversation.reload(loaded);
      changed();
      await restarting;
    } catch (error) {
      if (save === saves) cannotLoad(error);
    }
  }

  async function reset(): Promise<void> {
    // Loading again also clears what the bot keeps in variables of its own.
    problem = undefined;
    loaded = (await loader.load().catch(cannotLoad)) ?? loaded;
    const next = await startConversation(loaded, changed);
    const old = conversation;
    conversation = next;
    changed();
    await old.stop();
  }

  loader.onSave(reload);
  const commands: Record<string, Command> = {
    act: (asked) => conversation.act(asked),
    fire: (asked) => conversation.fire(textIn(asked, "id"), asked.at),
    test: () => exportTest(loader, conversation.recording),
    reset,
  };

  return {
    name: file,
    storeFiles: loader.storeFiles,
    commands,
    complain,
    listeners,
    view: () => ({ file, reloads, problem, ...conversation.view() }),
    file: (id: string) => conversation.file(id),
  };
}
