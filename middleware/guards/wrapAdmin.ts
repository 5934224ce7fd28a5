import type { Message } from "@grammyjs/types";
import { userOf } from "../../src/ops/inspect.js";
import { reply } from "../../src/ops/reply.js";
import { combine } from "../../src/response.js";
import { type CommandMatch, command } from "../../src/router/predicates/command.js";
import { isUserId } from "../../src/router/predicates/origin.js";
import type { AppRequest, BotRequest, BotResponse, Handler, Tx } from "../../src/spec.js";
import { keepManifest } from "../../src/transaction/manifest.js";
import { runOf } from "../../src/transaction/run.js";
import { checkFunction } from "../checkArgument.js";
import { type WithTx, wrapTx } from "../wrapTx.js";
import { turnAway } from "./turnAway.js";

declare module "../../src/spec.js" {
  interface RouteData {
    /** Under `wrapAdmin`, the route runs only for the bot's admins. */
    adminOnly?: boolean;
  }
}

export interface AdminOptions {
  /** The user ids of the first admins. Once a command has changed the list, the stored one counts instead. */
  admins?: readonly number[];
  /** Answers anyone else. By default it says in a few words that this is for admins. */
  denied?: Handler<AppRequest>;
}

const KEY = "admins";

const deniedByDefault: Handler = (request) => turnAway(request, "Sorry, this is only for the bot's admins.");

/** Named by id, by a mention of someone with no username, or by replying to them. */
function targetOf(message: Message, args: string): number | undefined {
  if (/^\d+$/.test(args)) return Number(args);
  if (args) return message.entities?.find((entity) => entity.type === "text_mention")?.user.id;
  // In a topic, a message that replies to nothing is shown as a reply to the topic's creation.
  const replied = message.reply_to_message;
  return replied?.forum_topic_created || replied?.from?.is_bot ? undefined : replied?.from?.id;
}

/** Carries out an admin's command, and gives the text to answer with. */
function manage(
  { command, args }: CommandMatch,
  message: Message,
  admins: readonly number[],
  save: (admins: number[]) => void,
): string {
  if (command === "admin_list") return `Admins: ${admins.join(", ")}`;
  const id = targetOf(message, args);
  if (!isUserId(id)) return `Send /${command} with a user's numeric id, or as a reply to one of their messages.`;
  if (command === "admin_add") {
    if (admins.includes(id)) return `${id} is already an admin.`;
    save([...admins, id]);
    return `${id} is now an admin.`;
  }
  if (!admins.includes(id)) return `${id} is not an admin.`;
  const others = admins.filter((admin) => admin !== id);
  if (others.length === 0) return `${id} is the last admin. Add another first.`;
  save(others);
  return `${id} is no longer an admin.`;
}

/** Adds `isAdmin`, guards routes marked `adminOnly`, and answers /admin_add, /admin_remove and /admin_list. */
export function wrapAdmin<R extends BotRequest>(
  handler: Handler<R & WithTx & { isAdmin: boolean }>,
  options: AdminOptions = {},
): Handler<R> {
  checkFunction(handler, "[wrapAdmin, { admins: [123456] }]");
  const { admins: given = [], denied = deniedByDefault } = options;
  const stray = Object.keys(options).some((name) => name !== "admins" && name !== "denied");
  if (stray || !Array.isArray(given) || !given.every(isUserId)) {
    throw new TypeError("wrapAdmin takes the numeric ids of real users, as in [wrapAdmin, { admins: [123456] }].");
  }
  checkFunction(denied, "[wrapAdmin, { denied: (request) => response }]");
  const first = [...new Set(given)];
  const adminCommand = command(["admin_add", "admin_remove", "admin_list"]);
  const answered = new WeakSet<Tx>();
  const inner = handler as Handler as Handler<AppRequest & { isAdmin: boolean }>;

  const wrapped = wrapTx<AppRequest>(async (request) => {
    const { update, route, tx } = request;
    // With a store file and no storage, the list goes in a file too. Otherwise a restart would restore a removed admin.
    const key = runOf(request)?.keyBesideStore?.(KEY) ?? KEY;
    const admins = (await tx.read<readonly number[]>(key)) ?? first;
    // A plain value, so that two admins who remove each other at once conflict, and one of them stays.
    const save = (next: number[]) => tx.write(key, next);
    const isAdmin = admins.includes(userOf(update)?.id ?? 0);
    const runRoute = () => (route?.adminOnly && !isAdmin ? denied(request) : inner({ ...request, isAdmin }));
    const match = adminCommand(request) as CommandMatch | undefined;
    if (!match || !update.message) return runRoute();

    // The command replaces the matched route, unless that is a passthrough. Each passthrough route brings the update
    // here again, so `answered` keeps the command from acting twice.
    const passed = route?.passthrough ? await runRoute() : undefined;
    if (answered.has(tx)) return passed;
    answered.add(tx);
    const answer = isAdmin ? reply(update, manage(match, update.message, admins, save)) : await denied(request);
    return passed ? combine<BotResponse>(passed, answer) : answer;
  }) as Handler as Handler<R>;
  return keepManifest(handler, wrapped);
}
