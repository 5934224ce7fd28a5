// What was said in a conversation, in order, so that a replay can be held against the real thing.
import type { Seat } from "../cast.js";
import { wordsOf } from "./checks.js";

export interface Line {
  /** A chat, its drafts, or one user's toasts. */
  place: string;
  /** The index of the step that it followed. */
  step: number;
  words: string;
  isBots: boolean;
}

/** Call `note` after each change to the chats. */
export function takeMinutes(seats: Seat[]) {
  const lines: Line[] = [];
  const noted = new WeakSet<object>();
  const newest = new Map<string, { id: number; line: Line }>();

  function add(id: number, line: Line): void {
    const { place, step } = line;
    const last = newest.get(place);
    // How many edits an answer takes to grow depends on timing, so only the last counts.
    if (last?.id === id && last.line.step === step) last.line.words = line.words;
    else {
      lines.push(line);
      newest.set(place, { id, line });
    }
  }

  const isNew = (item: object) => !noted.has(item) && !!noted.add(item);

  function note(step: number): void {
    for (const { chatId, person, group } of seats) {
      // The emulator replaces a message when it is edited.
      for (const message of (group ?? person).messages.filter(isNew)) {
        const words = wordsOf(message) ?? "(no text)";
        add(message.message_id, { place: `${chatId}`, step, words, isBots: !!message.from?.is_bot });
      }
      // A draft's id is often made up anew, so it does not tell one from another.
      const { draft } = person;
      if (draft && isNew(draft)) add(0, { place: `drafts ${chatId}`, step, words: draft.text, isBots: true });
      for (const { text } of person.toasts.filter(isNew)) {
        if (text) lines.push({ place: `toasts ${person.id}`, step, words: text, isBots: true });
      }
    }
  }

  return { lines, note };
}

export interface Difference {
  real?: Line;
  replayed?: Line;
}

/** Line by line in each place. Past a line that one side lacks, or that another wrote, the rest would only echo it. */
export function differences(real: Line[], replayed: Line[]): Difference[] {
  const places = new Set([...real, ...replayed].map(({ place }) => place));
  return [...places].flatMap((place) => {
    const [ours, theirs] = [real, replayed].map((lines) => lines.filter((line) => line.place === place)) as [
      Line[],
      Line[],
    ];
    const found: Difference[] = [];
    for (let index = 0; index < Math.max(ours.length, theirs.length); index++) {
      const pair = { real: ours[index], replayed: theirs[index] };
      if (pair.real?.isBots !== pair.replayed?.isBots) return [...found, pair];
      if (pair.real?.words !== pair.replayed?.words) found.push(pair);
    }
    return found;
  });
}
