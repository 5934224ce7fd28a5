// What an attempt leaves for the next, and for the clean-up. It is stored, so its keys keep their meaning.
import type { TaskContext } from "../../src/core.js";

/** The model's part of a result. */
export interface Answer {
  text: string;
  stopped: boolean;
  value?: unknown;
}

export interface Progress {
  /** In the chat's order. `shows` is a digest of the content, where that is known. */
  messages?: readonly { id: number; shows?: string }[];
  /** The chat that they are in. */
  chatId?: number;
  /** The supergroup that the chat has become. */
  movedTo?: number;
  /** A draft may be on the screen. */
  drafted?: boolean;
  /** Once the model has finished, it is not asked again. */
  answer?: Answer;
  /** The checkpoint of the author's `run`. */
  own?: unknown;
}

export type Context = TaskContext<unknown, unknown, Progress>;

export type Checkpoint = ReturnType<typeof makeCheckpoint>;

/** The previews and the author's code save side by side, so changes are merged one at a time. */
export function makeCheckpoint(context: Context) {
  let last: Promise<unknown> = Promise.resolve();
  return {
    read: (): Progress => context.saved ?? {},
    change(fields: Progress): Promise<void> {
      const saving = last.then(() => context.save({ ...context.saved, ...fields }));
      last = saving.catch(() => {});
      return saving;
    },
  };
}
