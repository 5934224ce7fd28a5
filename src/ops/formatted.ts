import type { MessageEntity } from "@grammyjs/types";

/** Text with its formatting beside it, as `fmt` makes it. A received text message is one too. */
export interface Formatted {
  readonly text: string;
  readonly entities?: readonly MessageEntity[];
}
