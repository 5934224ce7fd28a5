import { resolve } from "node:path";
import { isExpiring } from "../src/engine/chats/lanes.js";
import { lazyLogger } from "../src/logger.js";
import { checkOptionNames } from "../src/options.js";
import type { BotRequest, Handler, Logger } from "../src/spec.js";
import { openStateFile, stepsOf } from "../src/storage/edn/index.js";
import type { StateFile } from "../src/storage/files.js";
import { extendManifest, type StoreSpec } from "../src/transaction/manifest.js";
import type { Run } from "../src/transaction/run.js";
import { makeShape, type ShapeOptions } from "../src/transaction/shape.js";
import { seal } from "../src/values.js";
import { withKeys } from "../src/with-keys.js";
import { fromInitial, takeEffect } from "./stateEffect.js";
import { type WithTx, withRun } from "./wrapTx.js";

export interface StoreOptions<Store> extends ShapeOptions {
  /** The store until something is written. By default the atom's value, or `{}`. */
  initial?: Store;
  /** Keeps the store in this EDN file, whatever the server's storage. */
  path?: string;
  /** Its `value` follows the committed store, for code outside handlers. Assigning to it changes nothing. */
  atom?: { value: Store };
}

function openFile(path: string, logger: () => Logger): StateFile {
  if (typeof path !== "string" || path === "") throw new TypeError('store.path must name a file, such as "bot.edn".');
  const forward = (level: keyof Logger) => (fields: object, message: string) => logger()[level](fields, message);
  return openStateFile(path, { debug() {}, info: forward("info"), warn: forward("warn"), error: forward("error") });
}

function specOf(given: StoreOptions<unknown> | undefined, logger: () => Logger): Omit<StoreSpec, "useLogger"> {
  const options = given ?? {};
  checkOptionNames(
    options,
    ["initial", "path", "atom", "migrate", "schema"],
    "store",
    "Its first value goes under initial.",
  );
  const { initial, path, atom } = options;
  if (atom !== undefined && Object(atom) !== atom) throw new TypeError("store.atom must be an object: { value }.");
  const written = [initial, atom?.value, {}].find((value) => value !== undefined);
  const entry = { value: seal(written, "store.initial"), version: 0, steps: stepsOf(written) };
  // A value read from a store's file is as old as that file says.
  const first = entry.steps === undefined ? entry.value : makeShape("store", undefined, options).upgrade(entry);
  const shape = given && makeShape("store", first, options);
  const file = path === undefined ? undefined : openFile(path, logger);
  if (file) shape?.checkAtOnce(file.entry, file.path);
  const onValue = (value: unknown) => atom && Object.assign(atom, { value });
  onValue(file?.entry.value === undefined ? first : shape?.upgrade(file.entry));
  return { key: path === undefined ? "store" : `store:${resolve(path)}`, initial: first, shape, file, onValue };
}

/** Adds `store`, one read-only value for the whole bot, and carries out `setStore`. */
export function wrapStore<R extends BotRequest, Store = Record<string, unknown>>(
  handler: Handler<R & WithTx & { store: Store }>,
  options?: StoreOptions<Store>,
): Handler<R> {
  // The file opens before there is a server, so it warns through whichever logger is current.
  let logger = lazyLogger();
  const spec: StoreSpec = {
    ...specOf(options, () => logger),
    useLogger(given) {
      logger = given;
    },
  };
  const { key, initial } = spec;
  let inUse = options !== undefined;
  let hasRouter = false;
  const path = options?.path === undefined ? undefined : resolve(options.path);
  const filesBeside = new Map<string, StateFile>();

  function keyBeside(storePath: string, name: string, { host }: Run): string {
    const beside = `${storePath}.${name}`;
    const file = filesBeside.get(name) ?? openFile(beside, () => logger);
    filesBeside.set(name, file);
    host.state.useFile(`store:${beside}`, file);
    return `store:${beside}`;
  }

  const app = withRun(async (request: R & WithTx, run) => {
    logger = run.host.logger;
    run.host.learn(manifest);
    if (spec.shape) run.transaction.useShape(key, spec.shape);
    const takesTurn = () => inUse && !isExpiring(request.update);

    async function read(inTurn: boolean): Promise<{ store: Store }> {
      if (inTurn) {
        await run.takeTurn();
        run.transaction.refresh(key);
      }
      const store = await request.tx.read(key);
      return { store: (store === undefined ? initial : store) as Store };
    }

    // With no router inside to begin the turn, it begins here.
    const early = !hasRouter && takesTurn();
    run.store = {
      sawRouter() {
        hasRouter = true;
        if (early) run.endTurn();
      },
      beginTurn: () => (takesTurn() ? read(true) : undefined),
    };
    if (path !== undefined) run.keyBesideStore = (name) => keyBeside(path, name, run);
    const { store } = await read(early);
    const inner = () => handler(withKeys(request, { store }));
    return takeEffect(run, "setStore", inner, (change) => {
      inUse ||= typeof change !== "function";
      run.transaction.write(key, fromInitial(change, initial, "setStore"), undefined, "store");
    });
  });
  const manifest = extendManifest(handler, app, { store: spec });
  return app as Handler<R>;
}
