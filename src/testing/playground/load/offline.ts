// "tg-ring" as a bot in the playground imports it: the same copy, less the ways to Telegram and to the live bot's file.
import { channel } from "node:diagnostics_channel";
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import * as real from "../../../index.js";
import { sealStored } from "../../../values.js";

export * from "../../../index.js";

const refuse = (name: string) => () => {
  throw new Error(
    `${name}() was called, and the playground never talks to Telegram. ` +
      `Export the app from this file, and call ${name}() in another, such as main.ts.`,
  );
};

export const poll = refuse("poll");
export const webhook = refuse("webhook");

export function makeClient(): real.Client {
  const reason =
    "A client from makeClient() is offline in the playground. Return the call as an op, or use the request's client.";
  return real.makeClient({ token: "1:offline", transport: { open: () => Promise.reject(new Error(reason)) } });
}

function inMemory(store: real.StoreOptions<unknown> | undefined): typeof store {
  if (typeof store?.path !== "string" || store.path === "") return store;
  const { path, ...rest } = store;
  channel("tg-ring.playground.store").publish(resolve(path));
  return existsSync(path) ? { ...rest, initial: sealStored(real.readEdn(path), path) } : rest;
}

export const makeApp = (routes: never, options?: { store?: real.StoreOptions<unknown> }): unknown =>
  real.makeApp(routes, options?.store ? { ...options, store: inMemory(options.store) } : options);

export const wrapStore = (handler: never, options?: real.StoreOptions<unknown>): unknown =>
  real.wrapStore(handler, inMemory(options));
