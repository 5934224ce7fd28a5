import { subscribe } from "node:diagnostics_channel";
import { realpathSync, statSync } from "node:fs";
import Module, { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { MessageChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import type { App } from "../../../engine/job.js";
import { limitsOf } from "../../../server/options.js";
import type { PollOptions } from "../../../server/poll/index.js";
import { isLocal, stampOf } from "./files.js";
import * as hooks from "./hooks.js";
import * as offline from "./offline.js";
import { missingPackage, narrowRequire } from "./packages.js";
import { locateSyntaxError } from "./syntax.js";
import { makeWatcher } from "./watch.js";

const LOAD_SECONDS = 30;

export interface Loaded {
  app: App;
  /** Whether the app is the default export. */
  isDefault: boolean;
  serverOptions?: PollOptions;
}

export type Loader = Awaited<ReturnType<typeof makeLoader>>;

interface Exports {
  app?: unknown;
  serverOptions?: PollOptions;
  default?: Exports;
}

function appOf(exported: Exports): Loaded {
  // A CommonJS module's exports may show only under `default`.
  const { app = exported.default?.app, serverOptions = exported.default?.serverOptions } = exported;
  if (serverOptions !== undefined) limitsOf(serverOptions);
  if (typeof app === "function") return { app: app as App, isDefault: false, serverOptions };
  if (typeof exported.default === "function") return { app: exported.default, isDefault: true, serverOptions };
  const found = app === undefined ? "It exports no app." : "The `app` that it exports is not a function.";
  throw new Error(`${found} Write "export const app = makeApp(routes)", or make the app the default export.`);
}

async function installHooks(port: MessagePort): Promise<void> {
  process.setSourceMapsEnabled(true);
  const { registerHooks } = Module as { registerHooks?: (given: object) => void };
  if (!registerHooks) return Module.register("./hooks.js", import.meta.url, { data: port, transferList: [port] });
  hooks.initialize(port);
  registerHooks({ resolve: hooks.resolve, load: hooks.load });
}

/** Hooks do not reach `require` on every Node, so what it would load is put in its cache. */
function offerToRequire(require: NodeJS.Require): void {
  try {
    const id = require.resolve("tg-ring");
    require.cache[id] ??= Object.assign(new Module(id), { exports: offline, loaded: true });
  } catch {
    // The project has no tg-ring of its own, and a `require` of it will say so.
  }
}

/** Loads the app that `file` exports, afresh each time. It changes how this process loads modules, for good. */
export async function makeLoader(file: string) {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new Error(`There is no file "${file}". Give the path of the module that exports your app.`);
  }
  const path = realpathSync(file);
  const require = createRequire(path);
  const watcher = makeWatcher();
  const storeFiles = new Set<string>();
  const { port1, port2 } = new MessageChannel();
  let loads = 0;
  /** Node remembers that a package failed to load, so after that all packages get new URLs too. */
  let copy = "";

  port1.on("message", watcher.add).unref();
  subscribe("tg-ring.playground.store", (storeFile) => storeFiles.add(storeFile as string));
  await installHooks(port2);
  offerToRequire(require);
  narrowRequire();
  const ours = new Set(Object.keys(require.cache));
  const required = () => Object.keys(require.cache).filter((id) => isLocal(id) && !ours.has(id));

  async function load(): Promise<Loaded> {
    for (const id of required()) delete require.cache[id];
    let timer: NodeJS.Timeout | undefined;
    const tooSlow = new Promise<never>((_, reject) => {
      const reason = `It is still loading after ${LOAD_SECONDS} seconds. Look for a top-level await that never ends.`;
      timer = setTimeout(() => reject(new Error(reason)), LOAD_SECONDS * 1000);
    });
    try {
      return appOf(await Promise.race([import(`${pathToFileURL(path)}?play=${++loads}${copy}`), tooSlow]));
    } catch (error) {
      // The hooks' last reports may not have been delivered yet.
      for (let got = receiveMessageOnPort(port1); got; got = receiveMessageOnPort(port1)) watcher.add(got.message);
      const missing = missingPackage(error, require);
      for (const sign of missing?.signs ?? []) watcher.add({ path: sign, stamp: stampOf(sign), isAwaited: true });
      if (missing?.isPackagesOwn) copy = `&copy=${loads}`;
      throw locateSyntaxError(error, watcher.paths());
    } finally {
      clearTimeout(timer);
      for (const id of required()) watcher.add({ path: id, stamp: stampOf(id) });
    }
  }

  return { path, storeFiles, load, onSave: watcher.start };
}
