// What a project does once written is checked from the packed package, in test/package.
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { emptyFolder, inProject } from "../testing/process.js";

const init = (...args: string[]) =>
  spawnSync(process.execPath, ["--import", "tsx", "src/cli/main.ts", "init", ...args], { encoding: "utf8" });

test("whatever is in the way is named, and nothing is written", () => {
  const folder = emptyFolder();
  for (const name of [".gitignore", "notes.txt", "src"]) writeFileSync(join(folder, name), "mine");
  symlinkSync("nowhere", join(folder, "Dockerfile"));

  const { status, stderr } = init(folder);

  expect(status).toBe(1);
  for (const name of [".gitignore", "src", "Dockerfile"]) expect(stderr).toContain(name);
  expect(readdirSync(folder).sort()).toEqual([".gitignore", "Dockerfile", "notes.txt", "src"]);
  expect(readFileSync(join(folder, ".gitignore"), "utf8")).toBe("mine");
});

test.each(["common", "../basic"])("the template %s is wrong usage", (template) => {
  expect(init(emptyFolder(), "--template", template)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/must be one of these: .*basic/),
  });
});

test.each([
  ["tutorial.md", "basic/src/bot.ts"],
  ["tutorial.md", "basic/src/bot.test.ts"],
  ["tutorial.md", "common/src/main.ts"],
  ["streaming.md", "assistant/src/bot.ts"],
  ["deploy.md", "common/Dockerfile"],
  ["deploy.md", "common/_dockerignore"],
])("%s shows %s as init writes it", (page, file) => {
  const read = (path) => readFileSync(inProject(path), "utf8");
  expect(read(`docs/${page}`)).toContain(read(`src/cli/templates/${file}`));
});
