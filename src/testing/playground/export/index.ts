// Writes a conversation down as a file for Node's own test runner.
import { existsSync } from "node:fs";
import { join, parse, relative } from "node:path";
import { CAST_SOURCE } from "../cast.js";
import { explain, Refused } from "../errors.js";
import type { Loaded, Loader } from "../load/index.js";
import { keptOutOf } from "../open.js";
import type { Check } from "./checks.js";
import { type Recording, rehearse } from "./rehearse.js";
import type { Played } from "./replay.js";

const quote = (value: unknown) => JSON.stringify(value);
const forShell = (path: string) => (/^[\w./\\-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`);

const assertion = ({ expression, value }: Check) =>
  value === undefined ? `assert.ok(${expression});` : `assert.equal(${expression}, ${quote(value)});`;

function linesOf({ source, outcome, checks, titles }: Played, bang: string): string[] {
  const comment = source("").replace(/\s+/g, " ");
  if (outcome === "impossible") return [`// Left out, as the bot no longer allows it: ${comment}`];
  if (outcome === "varies") return [`// From here on, one run differs from the next: ${comment}`];
  if (outcome === "slow") return [`// From here on it is left out, as this did not finish in time: ${comment}`];
  if (titles) {
    const titled = '.map((result) => ("title" in result && result.title) || result.type)';
    return [
      "assert.deepEqual(",
      `  (await ${source(bang)})${titled},`,
      `  ${quote(titles)},`,
      ");",
      ...checks.map(assertion),
    ];
  }
  const call = outcome === "failed" ? `assert.rejects(${source(bang)})` : source(bang);
  return [`await ${call};`, ...checks.map(assertion)];
}

/** Outside the playground `store.path` is written to, which would change what the next run finds. */
function puttingBack(storeFile: string): string[] {
  const path = quote(relative(process.cwd(), storeFile));
  return [
    "{",
    `  const saved = fs.existsSync(${path}) && fs.readFileSync(${path});`,
    `  t.after(() => (saved ? fs.writeFileSync(${path}, saved) : fs.rmSync(${path}, { force: true })));`,
    "}",
  ];
}

function freePath(folder: string, name: string, extension: string): string {
  for (let number = 1; ; number++) {
    const path = join(folder, `${name}${number > 1 ? `-${number}` : ""}.test${extension}`);
    if (!existsSync(path)) return relative(process.cwd(), path);
  }
}

/** What the test imports from the bot's file, and the arguments of its `testBot`. */
function openingOf({ isDefault, serverOptions }: Loaded) {
  const named = [...(isDefault ? [] : ["app"]), ...(serverOptions ? ["serverOptions"] : [])];
  const imported = [...(isDefault ? ["app"] : []), ...(named.length > 0 ? [`{ ${named.join(", ")} }`] : [])].join(", ");
  if (!serverOptions) return { imported, args: "app" };
  const cleared = keptOutOf(serverOptions).map((name) => `${name}: undefined`);
  return {
    imported,
    args: `app, ${cleared.length > 0 ? `{ ...serverOptions, ${cleared.join(", ")} }` : "serverOptions"}`,
  };
}

export async function exportTest(loader: Loader, recording: Recording) {
  if (recording.steps.length === 0) throw new Refused("There is nothing to copy yet. Write to the bot first.");
  let opening = { imported: "", args: "" };
  const { played, notes } = await rehearse(async () => {
    const loaded = await loader.load().catch((error) => {
      throw new Refused(`The bot must load before a test can be made of it. ${explain(error)}`);
    });
    opening = openingOf(loaded);
    return loaded;
  }, recording);
  if (!played.some(({ checks, titles, outcome }) => checks.length > 0 || titles || outcome === "failed")) {
    throw new Refused(["A test of this conversation would check nothing.", ...notes].join(" "));
  }

  const { dir, name, ext } = parse(loader.path);
  const isTyped = ext.includes("ts");
  const steps = played.flatMap((step) => ["", ...linesOf(step, isTyped ? "!" : "")]);
  const usesGroup = steps.some((line) => /\bgroup\b/.test(line));
  const usesBob = usesGroup || steps.some((line) => /\bbob\b/.test(line));
  const body = [
    `const bot = await testBot(${opening.args});`,
    "t.after(() => bot.stop());",
    ...[...loader.storeFiles].flatMap(puttingBack),
    ...CAST_SOURCE.slice(0, usesGroup ? 3 : usesBob ? 2 : 1),
    ...steps,
  ];
  const source = [
    'import assert from "node:assert/strict";',
    ...(loader.storeFiles.size > 0 ? ['import fs from "node:fs";'] : []),
    'import { test } from "node:test";',
    'import { testBot } from "tg-ring/testing";',
    `import ${opening.imported} from ${quote(`./${name}${ext.replace(/tsx?/, "js")}`)};`,
    "",
    'test("a conversation from the playground", async (t) => {',
    ...body.map((line) => line && `  ${line}`),
    "});",
    "",
  ].join("\n");
  const path = freePath(dir, name, ext.replace(".c", "."));
  return { name: path, source, notes, command: `npx tsx --test ${forShell(path)}` };
}
