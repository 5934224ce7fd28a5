// Fails on a broken link in the docs, or on a ```ts block that does not type-check as a module of its own.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";

const docs = readdirSync("docs").filter((name) => name.endsWith(".md"));
const pages = ["README.md", ...docs.map((name) => join("docs", name))];
const proseOf = (page) => readFileSync(page, "utf8").replace(/^```.*?^```/gms, "");

function anchorsOf(page) {
  const headings = [...proseOf(page).matchAll(/^#+ (.*)$/gm)];
  return headings.map(([, text]) =>
    text
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, "")
      .replaceAll(" ", "-"),
  );
}

function brokenLinks(page) {
  const links = [
    ...proseOf(page)
      .replace(/`[^`\n]*`/g, "")
      .matchAll(/\]\(([^)\s]+)\)/g),
  ].map(([, link]) => link);
  return links.filter((link) => {
    if (/^https?:/.test(link)) return !URL.canParse(link);
    const [path, anchor] = link.split("#");
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
  });
}

/**
 * Each block is padded with blank lines, so that an error's line number is the page's. One that starts with a file name,
 * as in `// bot.ts`, can be imported by the others on its page.
 */
function typeCheckBlocks() {
  const folder = "node_modules/.cache/docs";
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const files = pages.flatMap((page) => {
    const text = readFileSync(page, "utf8");
    mkdirSync(join(folder, basename(page)));
    return [...text.matchAll(/^```ts\n(.*?)^```/gms)].map(({ 1: code, index }) => {
      const line = text.slice(0, index).split("\n").length;
      const file = join(basename(page), /^\/\/ ([\w.]+\.ts)\n/.exec(code)?.[1] ?? `${line}.ts`);
      writeFileSync(join(folder, file), `${"\n".repeat(line)}${code}export {};\n`);
      return file;
    });
  });
  writeFileSync(join(folder, "package.json"), JSON.stringify({ type: "module" }));
  writeFileSync(
    join(folder, "tsconfig.json"),
    JSON.stringify({ extends: resolve("tsconfig.json"), include: [], files }),
  );
  console.log(`Type-checking ${files.length} blocks of ${pages.length} pages.`);
  return spawnSync(`npx tsc -p ${folder}`, { shell: true, stdio: "inherit" }).status === 0;
}

const index = readFileSync("README.md", "utf8");
const problems = [
  ...pages.flatMap((page) => brokenLinks(page).map((link) => `${page}: the link to ${link} is broken.`)),
  ...docs.filter((name) => !index.includes(`(docs/${name})`)).map((name) => `README.md does not list docs/${name}.`),
];
for (const problem of problems) console.error(problem);
if (!typeCheckBlocks() || problems.length > 0) process.exit(1);
