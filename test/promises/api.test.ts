import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { publicSurface } from "./surface.js";

const root = resolve(import.meta.dirname, "../..");
const filesIn = (folder, pattern) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((name) => pattern.test(name))
    .map((name) => join(root, folder, name));

let surface;
beforeAll(() => {
  surface = publicSurface();
});

// Some types spell out much of the Bot API. The hash still shows when one changes.
const shorten = (line) =>
  line.length <= 240
    ? line
    : `${[...line].slice(0, 220).join("")}… ${createHash("sha256").update(line).digest("hex").slice(0, 8)}`;

// Lines may be added, and types widened, with `vitest -u`. Any other change breaks a released program.
test("the public API is the one that was promised", async () => {
  const sections = surface.map(([name, lines]) => `# ${name}\n${lines.map(shorten).join("\n")}\n`);
  await expect(sections.join("\n")).toMatchFileSnapshot("api.txt");
});

test("the public API has no any", () => {
  expect(surface.flatMap(([, lines]) => lines.filter((line) => /[^"\w]any[^"\w:?]/.test(`${line} `)))).toEqual([]);
});

test("the manual names every exported function", () => {
  const manual = filesIn("docs", /\.md$/).map((page) => readFileSync(page, "utf8"));
  const words = new Set(manual.join(" ").split(/\W+/));
  const functions = surface.flatMap(([, lines]) => lines.flatMap((line) => /^\w+(?=:)/.exec(line) ?? []));
  expect(functions.filter((name) => !words.has(name))).toEqual([]);
});

test("scenes, screens, payments and languages import nothing but the public core and each other", () => {
  const extras = ["scenes", "screens", "payments", "i18n"].map((name) => `middleware/${name}/`);
  const imported = extras
    .flatMap((folder) => filesIn(folder, /\.ts$/))
    .flatMap((file) =>
      [...readFileSync(file, "utf8").matchAll(/from "(\.[^"]+)"/g)].map(([, path]) =>
        relative(root, resolve(dirname(file), path)),
      ),
    );
  expect(new Set(imported.filter((path) => !extras.some((folder) => path.startsWith(folder))))).toEqual(
    new Set(["src/core.js"]),
  );
});
