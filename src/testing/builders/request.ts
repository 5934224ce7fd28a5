import type { Update } from "../../api.js";
import { makeClient } from "../../client/client.js";
import { makeDirectHost } from "../../engine/direct.js";
import { type CommandMatch, command } from "../../router/predicates/command.js";
import type { AppRequest, RouteData } from "../../spec.js";
import { openTx } from "../../transaction/tx.js";
import { seal } from "../../values.js";
import { defaultMe } from "../emulator/settings.js";
import { BUILT_AT } from "./updates.js";

type Anything = Record<string, unknown>;
type Defaults = AppRequest & { route: RouteData; match: CommandMatch; store: Anything; session: Anything };

function refuseCalls(): never {
  throw new Error("A request from testRequest has no Telegram to call. Give it a `client`, or use testBot.");
}

function commandIn(request: AppRequest): unknown {
  const { text, caption } = request.update.message ?? {};
  const name = /^\/(\w{1,64})/.exec(text ?? caption ?? "")?.[1];
  return name && command(name)(request);
}

/**
 * The request that a handler would get inside `makeApp`, with the keys of `given` in place of the defaults.
 * State is frozen, as it is there, and `match` is the command in the message, if there is one.
 */
export function testRequest<U extends Update, Given extends object = Record<never, never>>(
  update: U,
  given?: Given,
): NoInfer<Omit<Defaults, "update" | keyof Given> & { update: U } & Given> {
  if (typeof update?.update_id !== "number") {
    throw new TypeError('testRequest takes an update, as in testRequest(messageUpdate("/start"), { store }).');
  }
  const { store = {}, session = {}, ...rest }: Anything = { ...given };
  const request = {
    update,
    client: makeClient({ token: refuseCalls }),
    signal: new AbortController().signal,
    tx: openTx(makeDirectHost().state, BUILT_AT).tx,
    me: defaultMe(),
    route: {},
    store: seal(store, "store"),
    session: seal(session, "session"),
    ...rest,
  };
  return { match: commandIn(request), ...request } as never;
}
