// Prints the table of load and save times in docs/edn.md. Each figure is the best of three runs.
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openEdnFile } from "../../../src/storage/edn/index.js";
import { seal } from "../../../src/values.js";

const shapes = {
  "a number": (n) => n,
  "a name, a date and a number": (n) => ({ name: `User ${n}`, seen: new Date(n), n }),
};

async function best(work) {
  const times = [];
  for (let run = 0; run < 3; run++) {
    const start = performance.now();
    await work();
    times.push(performance.now() - start);
  }
  return `${Math.round(Math.min(...times))} ms`;
}

const folder = mkdtempSync(join(tmpdir(), "tg-ring-edn-"));
console.log("| Keys | Each holds | File | Load | Save |\n|---|---|---|---|---|");
for (const [shape, make] of Object.entries(shapes)) {
  for (const keys of [1000, 10_000, 100_000]) {
    const path = join(folder, `${keys} ${shape}.edn`);
    const value = seal(Object.fromEntries(Array.from({ length: keys }, (_, n) => [`u${n}`, make(n)])), "store");
    const file = openEdnFile(path, console);
    const save = await best(() => file.save(value));
    const load = await best(() => openEdnFile(path, console));
    const size = `${Math.round(statSync(path).size / 1000).toLocaleString("en")} kB`;
    console.log(`| ${keys.toLocaleString("en")} | ${shape} | ${size} | ${load} | ${save} |`);
  }
}
rmSync(folder, { recursive: true });
