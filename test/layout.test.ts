// Holds the source to the layout that docs/architecture.md describes. Imports of types count too.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join } from "node:path/posix";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const root = fileURLToPath(new URL("..", import.meta.url));
const read = (file) => readFileSync(join(root, file), "utf8");

const entryPoints = Object.values(JSON.parse(read("package.json")).exports).flatMap(
  (target) => target.default?.replace(/^\.\/dist\/(.*)js$/, "$1ts") ?? [],
);

const CORE_MIDDLEWARE = /^middleware\/((compose|guards|help)\/|[^/]+$)/;

/** From the top down. A file belongs to the first layer that takes it, and may import its own and those below. */
const LAYERS = [
  ["entry points", (file) => entryPoints.includes(file) || /^src\/(testing|cli)\//.test(file)],
  ["extras", (file) => file.startsWith("middleware/") && !CORE_MIDDLEWARE.test(file)],
  ["public core", (file) => file === "src/core.ts"],
  ["core middleware", (file) => CORE_MIDDLEWARE.test(file)],
  ...["server", "engine", "transaction", "storage", "router", "ops", "client"].map((name) => [
    name,
    (file) => file.startsWith(`src/${name}/`),
  ]),
  ["shared", (file) => /^src\/[^/]+$/.test(file)],
];

const depthOf = (file) => LAYERS.findIndex(([, takes]) => takes(file));
const layerOf = (file) => LAYERS[depthOf(file)]?.[0];

const files = ["src", "middleware"]
  .flatMap((top) => readdirSync(join(root, top), { recursive: true }).map((name) => join(top, name)))
  .map((file) => file.replaceAll("\\", "/"))
  .filter((file) => /\.(ts|js)$/.test(file));

const codeOf = (file) => read(file).replace(/^\s*(\/\/|\/?\*).*$/gm, "");

/** Every import, re-export and dynamic import, as a path from the root or a package's name. */
function importsOf(file) {
  const pattern = /(?:^(?:import|export|\})[^"`\n]*from |^import |\bimport\()"([^"]+)"/gm;
  return Array.from(codeOf(file).matchAll(pattern), ([, name]) => {
    if (!name.startsWith(".")) return name;
    const path = join(dirname(file), name);
    return existsSync(join(root, path)) ? path : path.replace(/js$/, "ts");
  });
}

const imports = new Map(files.map((file) => [file, importsOf(file)]));
const ownImports = (file) => imports.get(file).filter((other) => imports.has(other));

const importsWhere = (isWrong) =>
  files.flatMap((from) => imports.get(from).flatMap((to) => (isWrong(from, to) ? `${from} imports ${to}` : [])));

test("every file is in a layer, and every layer has files", () => {
  expect(files.filter((file) => !layerOf(file))).toEqual([]);
  expect(new Set(files.map(layerOf))).toEqual(new Set(LAYERS.map(([name]) => name)));
  expect(ownImports("src/index.ts")).toContain("src/core.ts");
});

test("imports point down", () => {
  expect(importsWhere((from, to) => imports.has(to) && depthOf(to) < depthOf(from))).toEqual([]);
});

test("no files import each other in a circle", () => {
  const circles = [];
  const done = new Set();
  function visit(file, trail) {
    if (trail.includes(file)) circles.push([...trail.slice(trail.indexOf(file)), file].join(" > "));
    else if (!done.has(file)) for (const next of ownImports(file)) visit(next, [...trail, file]);
    done.add(file);
  }
  for (const file of files) visit(file, []);
  expect(circles).toEqual([]);
});

test("the extras import only the public core and each other", () => {
  const isInternal = (file) => imports.has(file) && !["extras", "public core"].includes(layerOf(file));
  expect(importsWhere((from, to) => layerOf(from) === "extras" && isInternal(to))).toEqual([]);
});

test("the engine, the transaction, the router and the builders use nothing of Node", () => {
  const isPortable = (file) => ["engine", "transaction", "router", "ops"].includes(layerOf(file));
  expect(importsWhere((from, to) => isPortable(from) && isBuiltin(to))).toEqual([]);
  const globals = /\b(Buffer|process)\.\w|\b(setImmediate|require)\(/;
  expect(files.filter((file) => isPortable(file) && globals.test(codeOf(file)))).toEqual([]);
});

test("no folder holds much more than twenty files", () => {
  const sizes = {};
  // An entry point only lists exports, and its place follows from its name.
  const counted = files.filter((file) => !entryPoints.includes(file));
  for (const file of counted) sizes[dirname(file)] = (sizes[dirname(file)] ?? 0) + 1;
  expect(Object.entries(sizes).filter(([, size]) => size > 24)).toEqual([]);
});
