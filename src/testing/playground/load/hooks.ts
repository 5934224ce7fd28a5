// Module hooks. Node never forgets a module, so each load gives the bot's own files new URLs. Packages keep theirs.
import { readFileSync, realpathSync } from "node:fs";
import { isBuiltin, type LoadHook, type ResolveFnOutput, type ResolveHook } from "node:module";
import { dirname, extname } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { MessagePort } from "node:worker_threads";
import { createPathsMatcher, getTsconfig } from "get-tsconfig";
import { compile, compileJson } from "./compile.js";
import { isLocal, isOwn, type Sighting, stampOf } from "./files.js";
import { checkInstalled } from "./packages.js";
import { findFile, isInModulePackage } from "./resolve.js";

const EXTENSION = extname(fileURLToPath(import.meta.url));
const ENTRY_POINTS: Record<string, string> = { "tg-ring": "./offline", "tg-ring/testing": "../../index" };
const MODULE_SYNTAX = /^\s*(import|export)(\s+\w|\s*[{*"'])/m;
const COMPILED = /\.([cm]?ts|[jt]sx)$/;
const COMMONJS_NAMES = ["require", "__filename", "__dirname"];

// Node gives hooks that run on a thread of their own no other place to keep what `initialize` was told.
let port: MessagePort;

export function initialize(given: MessagePort): void {
  port = given;
}

const report = (path: string, isAwaited = false) =>
  port.postMessage({ path, isAwaited, stamp: stampOf(path) } satisfies Sighting);

/** The same hooks serve `register`, where the next one is async, and `registerHooks`, where it is not. */
function after<T>(
  next: () => T | Promise<T>,
  onValue: (value: T) => T,
  onError: (error: unknown) => T,
): T | Promise<T> {
  let value: T | Promise<T>;
  try {
    value = next();
  } catch (error) {
    return onError(error);
  }
  return value instanceof Promise ? value.then(onValue, onError) : onValue(value);
}

const loadOf = (url = "") => /^file:.*[?&]play=(\d+(&copy=\d+)?)/.exec(url)?.[1];

function tsconfigFor(path: string) {
  const tsconfig = isLocal(path) ? (getTsconfig() ?? getTsconfig(dirname(path))) : null;
  if (tsconfig) report(tsconfig.path);
  return tsconfig;
}

/** The paths that an import may stand for, before any extension is tried. None means a package. */
function pathsOf(specifier: string, parentURL: string | undefined): string[] {
  if (/^(\.\.?(\/|$)|\/|file:)/.test(specifier)) return [fileURLToPath(new URL(specifier, parentURL))];
  const tsconfig = parentURL && !isBuiltin(specifier) && tsconfigFor(fileURLToPath(parentURL));
  return (tsconfig && createPathsMatcher(tsconfig)?.(specifier)) || [];
}

/** `load` ends in "&copy=" and a number when packages need new URLs as well. */
function renew(path: string, load: string): ResolveFnOutput {
  const url = pathToFileURL(path).href;
  if (isLocal(path)) report(path);
  else if (!needsCompiling(path) && (isOwn(path) || !load.includes("&copy"))) return { url, shortCircuit: true };
  return { url: `${url}?play=${isLocal(path) ? load : load.replace(/\d+/, "0")}`, shortCircuit: true };
}

const needsCompiling = (path: string) => !isOwn(path) && (COMPILED.test(path) || path.endsWith(".json"));

export const resolve: ResolveHook = (specifier, context, next) => {
  const load = loadOf(specifier) ?? loadOf(context.parentURL);
  function askNode() {
    if (![...context.conditions].includes("require")) checkInstalled(specifier, context.parentURL);
    return next(specifier, context);
  }
  if (!load) return askNode();
  if (/^tg-ring(\/\w+)?$/.test(specifier)) {
    const entry = ENTRY_POINTS[specifier] ?? specifier.replace("tg-ring", "../../..");
    return next(new URL(entry + EXTENSION, import.meta.url).href, context);
  }
  const isFromTypeScript = /tsx?\?play=/.test(context.parentURL ?? "");
  const paths = pathsOf(specifier, context.parentURL);
  const found = paths.map((path) => findFile(path, isFromTypeScript)).find(Boolean);
  if (found) return renew(realpathSync(found), load);
  return after(
    askNode,
    (resolved) => (resolved.url.startsWith("file:") ? renew(fileURLToPath(resolved.url), load) : resolved),
    (error) => {
      // Node says which file it missed, as for "#lib/a.js" or "package/a".
      const { url } = error as { url?: string };
      const missed = url?.startsWith("file:") ? [fileURLToPath(url)] : [];
      const guessed = missed[0] && findFile(missed[0], false);
      if (guessed) return renew(realpathSync(guessed), load);
      for (const path of [...paths, ...missed]) report(dirname(path), true);
      throw error;
    },
  );
};

/** Imports are hoisted, so one at the end leaves the source map true. */
function withCommonJsNames(source: string, path: string): string {
  const names = COMMONJS_NAMES.filter((name) => !new RegExp(`\\b(const|let|var|function)\\s+${name}\\b`).test(source));
  const provider = `import { createRequire } from "node:module";
    export const __filename = ${JSON.stringify(path)}, __dirname = ${JSON.stringify(dirname(path))};
    export const require = createRequire(__filename);`;
  return `${source}\nimport { ${names} } from "data:text/javascript,${encodeURIComponent(provider)}";`;
}

/** Undefined where Node can load the file as it is. */
function moduleOf(path: string): { format: "module" | "commonjs"; source: string } | undefined {
  if (!needsCompiling(path) && !(path.endsWith(".js") && isLocal(path))) return undefined;
  const text = readFileSync(path, "utf8");
  if (path.endsWith(".json")) return { format: "module", source: compileJson(text, path) };
  const isModule = path.endsWith(".mts") || (!path.endsWith(".cts") && isInModulePackage(path));
  if (path.endsWith(".js") && (isModule || !MODULE_SYNTAX.test(text))) return undefined;
  const source = path.endsWith(".js") ? text : compile(text, path, tsconfigFor(path)?.config.compilerOptions);
  // An empty export is what Babel leaves where only types were imported.
  const script = path.endsWith(".cts") && source.replace(/\bexport \{\};/, "");
  if (script && /\bexports\b/.test(script) && !MODULE_SYNTAX.test(script))
    return { format: "commonjs", source: script };
  // Even in a CommonJS project it is loaded as a module, as `require` would give it a second copy of tg-ring.
  return { format: "module", source: isModule ? source : withCommonJsNames(source, path) };
}

export const load: LoadHook = (url, context, next) => {
  const loaded = loadOf(url) && moduleOf(fileURLToPath(url));
  return loaded ? { ...loaded, shortCircuit: true } : next(url, context);
};
