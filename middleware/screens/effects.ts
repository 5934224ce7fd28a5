// The responses that wrapScreens carries out. They are frozen, so that each can also be a route's whole target.

import type { Effects, Text } from "../../src/core.js";
import { checkDuration, checkName, checkOptionNames, needing } from "../scenes/check.js";
import type { Fields } from "../scenes/types.js";
import type { ArgsOf, Buttons, Screen } from "./screen.js";

type NoticeOptions = {
  /** Deletes it after this long. */
  expireMs?: number;
  /** Rows above the close button. */
  buttons?: Buttons;
  closeText?: string;
};

declare module "../../src/spec.js" {
  interface Effects {
    /** For `wrapScreens`. Made by `showScreen` and `refreshScreen`. */
    screenToShow?: { name: string; args: Fields } | "current";
    /** For `wrapScreens`. Made by `notify`. */
    screenNotices?: readonly (NoticeOptions & { text: Text })[];
  }
}

export type Target = Exclude<Effects["screenToShow"], "current" | undefined>;
export type Notice = Required<Effects>["screenNotices"][number];

type Showing = { readonly screenToShow: Required<Effects>["screenToShow"] };

/** Shows a screen in the chat's main message. It is drawn with the store and session that the response sets. */
export function showScreen<Input, Args>(screen: Screen<Input, Args>, ...args: ArgsOf<NoInfer<Input>>): Showing;
export function showScreen(screen: { name: string }, args: Fields = {}): Showing {
  checkName(screen?.name, "The screen given to showScreen");
  return Object.freeze({ screenToShow: needing("wrapScreens", { name: screen.name, args }) });
}

/** Draws the chat's current screen again, if it has one. */
export const refreshScreen = (): Showing => Object.freeze(needing("wrapScreens", { screenToShow: "current" as const }));

/** A passing message beside the main one, with a close button. Unlike an edit, it notifies the user. */
export function notify(text: Text, options: NoticeOptions = {}): { readonly screenNotices: readonly Notice[] } {
  checkOptionNames(options, ["expireMs", "buttons", "closeText"], "notify");
  checkDuration(options.expireMs, "notify: expireMs");
  return Object.freeze({ screenNotices: [needing("wrapScreens", { ...options, text })] });
}
