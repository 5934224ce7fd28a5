import type { User, UserFromGetMe } from "@grammyjs/types";
import { checkOptionNames } from "../../options.js";
import type { EmulatorOptions } from "./types.js";
import type { Settings } from "./world.js";

/** For the tools built on the emulator. */
export type Hooks = Partial<Pick<Settings, "now" | "floodNow" | "settle">>;

const OPTION_NAMES = ["token", "port", "me", "floodLimits", "realDelays", "answerTimeout"];

export const DEFAULT_BOT = {
  id: 1234567890,
  is_bot: true,
  first_name: "Test Bot",
  username: "test_bot",
} as const satisfies User;

export const defaultMe = (): UserFromGetMe => ({
  ...DEFAULT_BOT,
  can_join_groups: true,
  can_read_all_group_messages: true,
  supports_inline_queries: true,
  can_connect_to_business: true,
  has_main_web_app: false,
  has_topics_enabled: false,
  allows_users_to_create_topics: false,
  can_manage_bots: false,
  supports_join_request_queries: false,
});

export function settingsOf(options: EmulatorOptions, { now = Date.now, floodNow = now, settle }: Hooks): Settings {
  checkOptionNames(options, OPTION_NAMES, "The emulator");
  const { token = `${DEFAULT_BOT.id}:TEST-token_made_up_for_tg-ring_0000`, answerTimeout = 10_000 } = options;
  if (!/^[1-9]\d*:[\w-]+$/.test(token)) {
    throw new Error('The emulator\'s token must look like "123456:ABC-def". Leave it out to have one made up.');
  }
  const me = { ...defaultMe(), id: Number.parseInt(token, 10), ...options.me };
  return {
    token,
    me,
    answerTimeout,
    // Short of a test runner's usual five seconds, so that the error with the chat in it is seen.
    lookTimeout: options.answerTimeout ?? 3000,
    now,
    floodNow,
    settle,
    realDelays: !!options.realDelays,
    floodLimits: !!options.floodLimits,
  };
}
