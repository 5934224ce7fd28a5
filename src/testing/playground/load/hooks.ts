// Module hooks. Node never forgets a module, so each load gives the bot's own files new URLs. Packages keep theirs.
import { readFileSync } from "node:fs";
import type { LoadFnOutput, LoadHook, ResolveFnOutput, ResolveHook } from "node:module";
import { dirname, extname } from "node:path";
import { fileURLToPath } from "node:url";
import type { MessagePort } from "node:worker_threads";
import { isLocal, type Sighting, stampOf } from "./files.js";

const EXTENSION = extname(fileURLToPath(import.meta.url));
const ENTRY_POINTS: Record<string, string> = { "tg-ring": "./offline", "tg-ring/testing": "../../index" };
const MODULE_SYNTAX = /^\s*(import|export)(\s+\w|\s*[{*"'])/m;
const COMMONJS_NAMES = ["require", "__filename", "__dirname"];

// Node gives hooks that run on a thread of their own no other place to keep what `initialize` was told.
let port: MessagePort;

export function initialize(given: MessagePort): void {
  port = given;
}

const report = (path: string, isFolder = false) =>
  port.postMessage({ path, isFolder, stamp: stampOf(path) } satisfies Sighting);

/** The same hooks serve `register`, where the next one is async, and `registerHooks`, where it is not. */
function after<T>(next: () => T | Promise<T>, onValue: (value: T) => T, onError = () => {}): T | Promise<T> {
  const rethrow = (error: unknown): never => {
    onError();
    throw error;
  };
  try {
    const value = next();
    return value instanceof Promise ? value.then(onValue, rethrow) : onValue(value);
  } catch (error) {
    return rethrow(error);
  }
}

const loadOf = (url = "") => /[?&]play=(\d+)/.exec(url)?.[1];

const isWrittenAsModule = (path: string) =>
  /\.(c?ts|[jt]sx)$/.test(path) || (path.endsWith(".js") && MODULE_SYNTAX.test(readFileSync(path, "utf8")));

function renew(resolved: ResolveFnOutput, load: string): ResolveFnOutput {
  // tsx copies the query into the path of what it takes for CommonJS.
  const url = new URL(resolved.url.replace(/%3F(tsx-|play=).*/, ""));
  const path = url.protocol === "file:" && fileURLToPath(url);
  if (!path || !isLocal(path)) return resolved;
  report(path);
  url.searchParams.set("play", load);
  // Without "type": "module" it would be compiled to CommonJS, and get a second copy of tg-ring.
  if (resolved.format?.startsWith("module") || !isWrittenAsModule(path)) return { ...resolved, url: url.href };
  url.searchParams.set("commonjs", "1");
  return { ...resolved, url: url.href, format: "module" };
}

export const resolve: ResolveHook = (specifier, context, next) => {
  const load = loadOf(specifier) ?? loadOf(context.parentURL);
  if (load && /^tg-ring(\/\w+)?$/.test(specifier)) {
    const entry = ENTRY_POINTS[specifier] ?? specifier.replace("tg-ring", "../../..");
    return next(new URL(entry + EXTENSION, import.meta.url).href, context);
  }
  if (!load) return next(specifier, context);
  const awaitMissing = () => {
    const wanted = new URL(specifier, context.parentURL);
    if (wanted.protocol === "file:") report(dirname(fileURLToPath(wanted)), true);
  };
  return after(
    () => next(specifier, context),
    (resolved) => renew(resolved, load),
    awaitMissing,
  );
};

/** Imports are hoisted, so one at the end leaves the source map true. */
function withCommonJsNames(loaded: LoadFnOutput, path: string): LoadFnOutput {
  const source = Buffer.from(loaded.source as string).toString();
  const names = COMMONJS_NAMES.filter((name) => !new RegExp(`\\b(const|let|var|function)\\s+${name}\\b`).test(source));
  const provider = `import { createRequire } from "node:module";
    export const __filename = ${JSON.stringify(path)}, __dirname = ${JSON.stringify(dirname(path))};
    export const require = createRequire(__filename);`;
  return {
    ...loaded,
    source: `${source}\nimport { ${names} } from "data:text/javascript,${encodeURIComponent(provider)}";`,
  };
}

export const load: LoadHook = (url, context, next) => {
  if (!/[?&]commonjs=1/.test(url)) return next(url, context);
  return after(
    () => next(url, context),
    (loaded) => withCommonJsNames(loaded, fileURLToPath(url)),
  );
};
