// What the markup parsers share.
import type { MessageEntity } from "@grammyjs/types";
import { badRequest } from "../refusal.js";

export interface Formatted {
  text: string;
  entities: MessageEntity[];
}

/** An entity without its place in the text. */
export type Style = { type: MessageEntity["type"] } & Record<string, unknown>;

export const parseFailure = (reason: string) => badRequest(`can't parse entities: ${reason}`);

export const byteOffset = (source: string, index: number) => `byte offset ${Buffer.byteLength(source.slice(0, index))}`;

/** Marks everything from `offset` to the end of the text so far. */
export function mark(output: Formatted, offset: number, style: Style): void {
  const length = output.text.length - offset;
  if (length > 0) output.entities.push({ ...style, offset, length } as MessageEntity);
}

/** Matches `pattern`, which must be sticky, exactly at `index`. */
export function matchAt(pattern: RegExp, source: string, index: number) {
  pattern.lastIndex = index;
  return pattern.exec(source) ?? undefined;
}
