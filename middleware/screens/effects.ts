// The responses that wrapScreens carries out. They are frozen, so that each can also be a route's whole target.
import type { Text } from "../../src/index.js";
import { checkDuration, checkName, checkOptionNames } from "../scenes/check.js";
import type { Fields } from "../scenes/types.js";
import type { ArgsOf, Buttons, Screen } from "./screen.js";

export interface Target {
  name: string;
  args: Fields;
}

export interface NoticeOptions {
  /** Deletes it after this long. */
  expireMs?: number;
  /** Rows above the close button. */
  buttons?: Buttons;
  closeText?: string;
}

export type Notice = NoticeOptions & { text: Text };

declare module "../../src/spec.js" {
  interface Effects {
    /** For `wrapScreens`. Made by `showScreen` and `refreshScreen`. */
    screenToShow?: Target | "current";
    /** For `wrapScreens`. Made by `notify`. */
    screenNotices?: readonly Notice[];
  }
}

type Showing = { readonly screenToShow: Target | "current" };

/** Shows a screen in the chat's main message. It is drawn with the store and session that the response sets. */
export function showScreen<Input, Args>(screen: Screen<Input, Args>, ...args: ArgsOf<NoInfer<Input>>): Showing;
export function showScreen(screen: { name: string }, args: Fields = {}): Showing {
  checkName(screen?.name, "The screen given to showScreen");
  return Object.freeze({ screenToShow: { name: screen.name, args } });
}

/** Draws the chat's current screen again, if it has one. */
export const refreshScreen = (): Showing => Object.freeze({ screenToShow: "current" });

/** A passing message beside the main one, with a close button. Unlike an edit, it notifies the user. */
export function notify(text: Text, options: NoticeOptions = {}): { readonly screenNotices: readonly Notice[] } {
  checkOptionNames(options, ["expireMs", "buttons", "closeText"], "notify");
  checkDuration(options.expireMs, "notify: expireMs");
  return Object.freeze({ screenNotices: [{ ...options, text }] });
}
