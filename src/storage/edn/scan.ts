// The strict scan in front of edn-data, which by itself accepts cut files, wrong brackets and trailing junk.
import { type Deep, descend, runDeep } from "./deep.js";
import { checkAtom, checkInstant, checkUuid, refuseComment } from "./literals.js";
import { excerpt, NOTE, type Source } from "./source.js";

/** Far deeper than state may be: version 0.1 could write as deep as its call stack went, which is a few thousand. */
const MAX_DEPTH = 10_000;

const OWN_NOTE = /^;; tg-ring (steps|bot) \d/;

const CLOSERS: Record<string, string> = { "(": ")", "[": "]", "{": "}", "#{": "}" };

export interface Scanned {
  /** One well-formed value, without comments, in the part of EDN that edn-data reads correctly. */
  edn: string;
  /** Where each value starts in the source, in reading order. */
  offsets: number[];
}

export function scan(source: Source): Scanned {
  const { text } = source;
  const tokenPattern = /[\s,]*(;[^\r\n]*|#[{_]|[()[\]{}"]|(?:\\.)?[^\s,;()[\]{}"\\]*)/sy;
  const stringStop = /"|\\(?:u[\da-fA-F]{4}|["\\trnbf])?/g;
  const output: string[] = [];
  const offsets: number[] = [];
  let token = "";
  let start = 0;
  let end = 0;

  /** Moves to the next token, which is "" at the end of the text. */
  function advance(): void {
    for (;;) {
      tokenPattern.lastIndex = end;
      token = tokenPattern.exec(text)?.[1] ?? "";
      end = tokenPattern.lastIndex;
      start = end - token.length;
      if (token[0] !== ";") break;
      if (token.startsWith(NOTE) && OWN_NOTE.test(token)) source.notes.push(token.slice(NOTE.length));
      else source.lose(start, "a comment");
    }
    if (token === '"') finishString();
    if (token === "" && end < text.length) source.fail(start, "a backslash has nothing after it");
  }

  function finishString(): void {
    stringStop.lastIndex = end;
    for (let stop = stringStop.exec(text); stop?.[0] !== '"'; stop = stringStop.exec(text)) {
      if (!stop) source.fail(start, "a string is never closed. The file is cut short, or lacks a quote");
      if (stop[0] !== "\\") continue;
      const sequence = excerpt(text.slice(stop.index, stop.index + 2));
      source.fail(stop.index, `${sequence} is not a whole escape. Write a backslash as \\\\`);
    }
    end = stringStop.lastIndex;
    token = text.slice(start, end);
  }

  /** Skips what `#_` discards. Returns the last of it if that marks the type of the next value, as `#_:map` does. */
  function* skipDiscarded(depth: number): Deep<string | undefined> {
    let marker: string | undefined;
    let pending = 0;
    while (token === "#_" || pending > 0) {
      if (token === "#_") {
        pending++;
        advance();
        continue;
      }
      const [at, first, outputLength, offsetsLength] = [start, token, output.length, offsets.length];
      yield* value(depth);
      output.length = outputLength;
      offsets.length = offsetsLength;
      marker = --pending === 0 && marks(first, token) ? first : undefined;
      if (!marker) source.lose(at, "a form after #_");
    }
    return marker;
  }

  function* value(depth: number, marker?: string): Deep<void> {
    if (token === "") source.fail(text.trimEnd().length, "a value is missing. The file is empty or cut short");
    if (")]}".includes(token)) source.fail(start, `found ${token} where a value should be`);
    if (depth > MAX_DEPTH) source.fail(start, `values are nested over ${MAX_DEPTH} deep`);
    offsets.push(start);
    if (marker === ":inst") output.push(checkInstant(token, start, source));
    else if (Object.hasOwn(CLOSERS, token)) yield* descend(collection(depth, marker && `#${marker.slice(1)}`));
    else if (token[0] === '"') output.push(token);
    else if (/^#[^#]/.test(token)) yield* descend(tagged(depth));
    else output.push(checkAtom(token, start, source));
    advance();
  }

  function* tagged(depth: number): Deep<void> {
    const [tag, at] = [token, start];
    advance();
    if (tag === "#inst") output.push(checkInstant(token, at, source));
    else if (tag === "#uuid") output.push(checkUuid(token, at, source));
    else if (/^#:[^:/]+$/.test(tag) && token === "{") {
      yield* collection(depth, `#${checkAtom(tag.slice(1), at, source)}`);
    } else source.fail(at, `the tag ${excerpt(tag)} has no JavaScript value. Use plain data, #inst or #uuid`);
  }

  function* collection(depth: number, tag = ""): Deep<void> {
    const [opener, at] = [token, start];
    let count = 0;
    output.push(tag, opener);
    advance();
    for (; ; count++) {
      const marker = token === "#_" ? yield* skipDiscarded(depth + 1) : undefined;
      if (")]}".includes(token)) break;
      yield* value(depth + 1, marker);
    }
    if (token === "") {
      source.fail(
        text.trimEnd().length,
        `the file is cut short, or lacks the ${CLOSERS[opener]} that closes ${opener}`,
      );
    }
    if (token !== CLOSERS[opener]) source.fail(start, `found ${token} where ${CLOSERS[opener]} should close ${opener}`);
    if (opener === "{" && count % 2 === 1) source.fail(at, "the map that starts here has a key without a value");
    output.push(token);
  }

  advance();
  runDeep(value(0, runDeep(skipDiscarded(0))));
  runDeep(skipDiscarded(0));
  refuseComment(token, start, source);
  if (token !== "") source.fail(start, `found ${excerpt(token)} after the value. The file must hold exactly one`);
  return { edn: output.join(" "), offsets };
}

function marks(discarded: string, next: string): boolean {
  if (discarded === ":map") return next === "{" || next === "[";
  if (discarded === ":set") return next === "[";
  return discarded === ":inst" && next[0] === '"';
}
