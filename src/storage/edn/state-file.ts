// A state key in an EDN file. What is kept beside the value goes into comments after it, which EDN readers skip, so
// that one rename replaces both, and a copy of the file carries both. This is a stored format: see docs/edn.md.
import type { Logger } from "../../spec.js";
import type { Entry } from "../backend.js";
import type { Journals, StateFile } from "../files.js";
import { openEdnFile } from "./file.js";
import { stepsIn } from "./read.js";
import { NOTE } from "./source.js";

const JOURNAL = /^bot (\d+) (.*)$/s;
/** Its unescaped quotes cannot be part of an EDN string. */
const JOURNAL_LINE = new RegExp(`${NOTE}bot \\d+ \\{"at":[^\\r\\n]*\\r?\\n?`, "g");

function journalsIn(notes: string[], path: string): Journals {
  const journals = new Map<number, unknown>();
  for (const note of notes.filter((note) => note.startsWith("bot"))) {
    try {
      const [, bot, json = ""] = JOURNAL.exec(note) ?? [];
      const record = JSON.parse(json);
      if (!Array.isArray(record.handled) || !Array.isArray(record.unfinished)) throw new Error("A list is missing.");
      journals.set(Number(bot), record);
    } catch (cause) {
      throw new SyntaxError(
        `"${path}" has a damaged line that starts "${NOTE}${note.slice(0, 20)}". The file is untouched: restore ` +
          "that line, or delete it, after which the last updates before a kill may be applied again.",
        { cause },
      );
    }
  }
  return journals;
}

export const stepsLine = ({ steps }: Entry): string =>
  steps ? `${NOTE}steps ${steps} of store.migrate are applied. Keep this line.\n` : "";

const journalLines = (journals: Journals): string =>
  Array.from(journals, ([bot, record]) => `${NOTE}bot ${bot} ${JSON.stringify(record)}\n`).join("");

export function openStateFile(path: string, logger: Logger): StateFile {
  const edn = openEdnFile(path, logger);
  const file: StateFile = {
    path,
    entry: { value: edn.value, version: 1, steps: stepsIn(edn.notes) },
    journals: journalsIn(edn.notes, path),
    digest: edn.digest,
    keepAside: (entry, reason) => edn.keepAside(entry.value, stepsLine(entry) + journalLines(file.journals), reason),
    async save(entry, journals = file.journals) {
      await edn.save(entry.value, stepsLine(entry) + journalLines(journals));
      Object.assign(file, { entry, journals });
    },
    async saveJournals(journals) {
      const isSaved = await edn.amend((text) => {
        const rest = text.replace(JOURNAL_LINE, "");
        return `${rest}${rest.endsWith("\n") ? "" : "\n"}${journalLines(journals)}`;
      });
      if (isSaved) file.journals = journals;
      return isSaved;
    },
  };
  return file;
}
