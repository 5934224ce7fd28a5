// The text being read, and how to point at a place in it.
import { isUtf8 } from "node:buffer";

/** How a comment of tg-ring's own starts. */
export const NOTE = ";; tg-ring ";

export interface Source {
  text: string;
  /** Refuses the text, naming the line that holds `offset`. */
  fail(offset: number, problem: string): never;
  /** Records something at `offset` that printing the value would not bring back. */
  lose(offset: number, what: string): void;
  /** The text of the comments that tg-ring itself writes, after their common start. */
  notes: string[];
  /** The first loss of each kind, as "a list (line 3)". */
  losses(): string[];
}

export function makeSource(text: string, name: string, notes: string[] = []): Source {
  const lost = new Map<string, number>();
  const lineAt = (offset: number) => text.slice(0, offset).split(/\r\n|\r|\n/).length;
  return {
    text,
    notes,
    fail(offset, problem) {
      throw new SyntaxError(`Cannot read "${name}" as EDN, line ${lineAt(offset)}: ${problem}.`);
    },
    lose(offset, what) {
      if (!lost.has(what)) lost.set(what, offset);
    },
    losses: () => [...lost].sort((a, b) => a[1] - b[1]).map(([what, offset]) => `${what} (line ${lineAt(offset)})`),
  };
}

export function excerpt(text: string): string {
  const start = text.length > 40 ? `${text.slice(0, 40)}…` : text;
  return start.replace(/\p{C}/gu, (invisible) => `<U+${invisible.codePointAt(0)?.toString(16).padStart(4, "0")}>`);
}

/** Reads UTF-8 and UTF-16. A legacy code page is refused, since guessing it would garble names in silence. */
export function decodeText(bytes: Buffer, name: string): string {
  const refuse = (text: string, offset: number) =>
    makeSource(text, name).fail(offset, "the text is neither UTF-8 nor UTF-16, or is cut short. Save it as UTF-8");

  // EDN begins with an ASCII character, so a zero byte gives away UTF-16 that has no byte-order mark.
  const bigEndian = bytes[0] === 0 || (bytes[0] === 0xfe && bytes[1] === 0xff);
  const littleEndian = bytes[1] === 0 || (bytes[0] === 0xff && bytes[1] === 0xfe);
  if (!bigEndian && !littleEndian) {
    const text = bytes.toString();
    return isUtf8(bytes) ? text : refuse(text, text.indexOf("\ufffd"));
  }
  const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  const text = (bigEndian ? units.swap16() : units).toString("utf16le");
  if (text.slice(0, 2).includes("\0")) refuse(text, 0);
  return units.length === bytes.length ? text : refuse(text, text.length);
}
