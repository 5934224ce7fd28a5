// Starts the loaded bot on an emulator of its own, for the chat or for a replay.
import { randomBytes } from "node:crypto";
import { createKit, type Kit, type KitOptions } from "../kit/index.js";
import type { Loaded } from "./load/index.js";

/** The names of the bot's options that lead to the live bot's data and ports. */
export const keptOutOf = (options: object) =>
  ["storage", "healthPort"].filter((name) => Reflect.get(options, name) !== undefined);

export function sharedOptions({ serverOptions = {} }: Loaded): KitOptions {
  const keptOut = keptOutOf(serverOptions);
  const shared = Object.entries(serverOptions).filter(([name]) => !keptOut.includes(name));
  return { ...Object.fromEntries(shared), graceMs: 0 };
}

/** The emulator's usual token is no secret, and any web page can send requests to loopback. */
export function openKit(loaded: Loaded, own?: KitOptions): Promise<Kit> {
  const emulator = { token: `1234567890:${randomBytes(24).toString("hex")}` };
  return createKit(loaded.app, { ...sharedOptions(loaded), ...own, emulator });
}
