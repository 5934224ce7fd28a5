import { optional } from "../../response.js";
import type { BotRequest, BotResponse } from "../../spec.js";

/** A function can answer in the user's language. */
export type StaleText = string | ((request: BotRequest) => string);

const MAX_ANSWER_LENGTH = 200;

/** A few words to whoever pressed a button in vain. If Telegram has stopped waiting for them, nothing is reported. */
export function refusePress(request: BotRequest, words: StaleText = "Sorry, this button has expired."): BotResponse {
  const callback_query_id = request.update.callback_query?.id ?? "";
  const text = [...(typeof words === "function" ? words(request) : words)].slice(0, MAX_ANSWER_LENGTH).join("");
  return { ops: [optional({ op: "answerCallbackQuery", request: { callback_query_id, text } })] };
}
