// A state key in an EDN file. What is kept beside the value goes into comments after it, which EDN readers skip, so
// that one rename replaces both, and a copy of the file carries both. This is a stored format.
import type { Logger } from "../../spec.js";
import type { Entry } from "../backend.js";
import type { StateFile } from "../files.js";
import { openEdnFile } from "./file.js";

const STEPS = /^steps (\d{1,9})\b/;
const JOURNAL = /^bot (\d+) (\{.*\})\s*$/s;

function parseJournal(text: string): unknown {
  const record = JSON.parse(text);
  if (Array.isArray(record.handled) && Array.isArray(record.unfinished)) return record;
  throw new Error("A list is missing.");
}

function readNotes(notes: string[], path: string) {
  const journals = new Map<number, unknown>();
  let steps: number | undefined;
  for (const note of notes) {
    const [count, journal] = [STEPS.exec(note), JOURNAL.exec(note)];
    try {
      if (count) steps = Number(count[1]);
      else journals.set(Number(journal?.[1]), parseJournal(journal?.[2] ?? ""));
    } catch (cause) {
      throw new SyntaxError(
        `"${path}" has a damaged line that starts ";; tg-ring ${note.slice(0, 20)}". The file is untouched: restore ` +
          "that line, or delete it, after which the last updates before a kill may be applied again.",
        { cause },
      );
    }
  }
  return { steps, journals };
}

const stepsNote = ({ steps }: Entry) => (steps ? [`steps ${steps} of store.migrate are applied. Keep this line.`] : []);

export function openStateFile(path: string, logger: Logger): StateFile {
  const edn = openEdnFile(path, logger);
  const { steps, journals } = readNotes(edn.notes, path);
  const fromDisk = [...journals.keys()];
  const { value } = edn;

  const file: StateFile = {
    path,
    entry: { value, version: 1, steps },
    takeJournal(bot) {
      for (const other of fromDisk) {
        if (other === bot) continue;
        const reason = `lists unfinished work of bot ${other}, which this bot will not do`;
        void edn.keepAside(value, edn.notes, reason).catch(() => {});
        journals.delete(other);
      }
      const isForeign = fromDisk.splice(0).some((other) => other !== bot);
      // An empty record has the journal save the file again.
      return journals.get(bot) ?? (isForeign ? { at: Date.now(), handled: [], unfinished: [] } : undefined);
    },
    digest: edn.digest,
    keepAside: (entry, reason) => edn.keepAside(entry.value, stepsNote(entry), reason),
    async save(entry, journal) {
      const next = new Map(journals);
      if (journal) journal[1] === undefined ? next.delete(journal[0]) : next.set(...journal);
      const notes = Array.from(next, ([bot, record]) => `bot ${bot} ${JSON.stringify(record)}`);
      await edn.save(entry.value, [...stepsNote(entry), ...notes]);
      file.entry = entry;
      if (journal) next.has(journal[0]) ? journals.set(...journal) : journals.delete(journal[0]);
    },
  };
  return file;
}
