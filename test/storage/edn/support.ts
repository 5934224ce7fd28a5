import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { onTestFinished } from "vitest";

export function tempFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "tg-ring-edn-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function recordingLogger() {
  const warnings = [];
  const ignore = () => {};
  const warn = (fields, message) => warnings.push({ ...fields, message });
  return { warnings, debug: ignore, info: ignore, error: ignore, warn };
}

const text = fc.oneof(
  fc.constantFrom("", "__proto__", "constructor", "007", "-0", "1", "-1", "1.5", "nil", "a/b", "a:", "#_", "a 1 :b"),
  fc.string({ unit: fc.constantFrom(..."ab1-+.:/#'_é \\\";") }),
  fc.string({ unit: fc.nat(0xffff).map((code) => String.fromCharCode(code)) }),
  fc.string({ unit: "grapheme" }),
  fc.bigInt().map(String),
);

/** Anything that state may hold, with a lean towards members and keys that repeat. */
export const { value: storable } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4, depthSize: "medium" },
    fc.oneof(
      fc.constantFrom(null, true, false, 0, -0, 0n, 1, 1n, Number.NaN, 2 ** 53, 2n ** 53n, 1e20, 1e21),
      fc.oneof(fc.double(), fc.maxSafeInteger(), fc.bigInt()),
      fc.date({ noInvalidDate: true }),
      fc.date({ noInvalidDate: true, min: new Date("0000-01-01"), max: new Date("9999-12-31") }),
      text,
    ),
    fc.array(tie("value"), { maxLength: 4 }),
    fc.array(tie("value"), { maxLength: 4 }).map((members) => new Set(members)),
    fc.array(fc.tuple(text, tie("value")), { maxLength: 4 }).map(Object.fromEntries),
    fc.array(fc.tuple(tie("value"), tie("value")), { maxLength: 4 }).map((entries) => new Map(entries)),
  ),
}));
