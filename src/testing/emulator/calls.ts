// Carries out the bot's calls and keeps the record of them.

import type { CallFailure } from "../../api.js";
import { checkLimits } from "./limits/index.js";
import { methods } from "./methods/index.js";
import { compact, type Params, parseJson } from "./params.js";
import { badRequest, Refusal } from "./refusal.js";
import type { Emulator } from "./types.js";
import { changed, type World } from "./world.js";

export type Call = Emulator["calls"][number];

const POLLS_KEPT = 100;
const TEXTUAL =
  /^(text|caption|question|title|description|payload|secret_token|next_offset|error_message|phone_number|(.+_)?name|.+_(query|connection|charge|effect)_id|inline_message_id|file_id)$/;

/** Forms carry only strings. Decoding them lets a test check a call without knowing how it travelled. */
function readable(params: Params): Call["params"] {
  const decode = (name: string, value: unknown) =>
    typeof value === "string" && !TEXTUAL.test(name) ? (parseJson(value) ?? value) : value;
  return Object.fromEntries([
    ...[...params.values].map(([name, value]) => [name, decode(name, value)]),
    ...params.files,
  ]);
}

export const failureOf = ({ code, message, parameters }: Refusal): CallFailure =>
  compact({ code, description: message, parameters });

export function createCalls(world: World) {
  const log: Call[] = [];
  const polls: Call[] = [];
  const butPolls: Call[] = [];
  const supplied = new Map<string, unknown>();
  const modelled = new Map(Object.entries(methods).map(([name, run]) => [name.toLowerCase(), { name, run }]));

  async function resultOf(call: Call, params: Params, hungUp: AbortSignal): Promise<unknown> {
    if (world.loggedOut) throw new Refusal(400, "Logged out");
    const key = call.method.toLowerCase();
    // An answer that is supplied for a modelled method replaces all of it, so a test can get past a limit that has moved.
    if (!(supplied.has(key) && modelled.has(key)))
      checkLimits(world, call.method, call.params, params.isTestEnvironment);
    if (supplied.has(key)) {
      const answer = supplied.get(key);
      try {
        return (typeof answer === "function" ? await answer(call.params) : answer) ?? true;
      } catch (error) {
        throw badRequest(error instanceof Error ? error.message : String(error));
      }
    }
    const method = modelled.get(key);
    if (method) return method.run(world, params, hungUp);
    throw new Refusal(
      404,
      `Not Found: method not found. The emulator does not model "${call.method}". ` +
        `If Telegram has it, supply the result with answer("${call.method}", result).`,
    );
  }

  return {
    log,
    butPolls,
    supply: (method: string, answer: unknown) => void supplied.set(method.toLowerCase(), answer),

    open(method: string, params: Params): Call {
      const call = { method: modelled.get(method.toLowerCase())?.name ?? method, params: readable(params) };
      log.push(call);
      if (call.method !== "getUpdates") butPolls.push(call);
      else if (polls.push(call) > POLLS_KEPT) {
        const oldest = log.lastIndexOf(polls.shift() as Call);
        if (oldest >= 0) log.splice(oldest, 1);
      }
      return call;
    },

    /** Fills in the call's `result` or `error`. */
    async carryOut(call: Call, params: Params, hungUp: AbortSignal): Promise<void> {
      try {
        call.result = await resultOf(call, params, hungUp);
      } catch (error) {
        const bug = () => new Refusal(500, `Internal Server Error: the emulator failed with ${error}`);
        call.error = failureOf(error instanceof Refusal ? error : bug());
      }
      changed(world);
    },
  };
}

export type Calls = ReturnType<typeof createCalls>;
