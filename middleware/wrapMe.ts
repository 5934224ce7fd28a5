import type { UserFromGetMe } from "@grammyjs/types";
import type { Client } from "../src/client-type.js";
import { NO_CLIENT } from "../src/engine/direct.js";
import type { BotRequest, Handler } from "../src/spec.js";
import { keepManifest } from "../src/transaction/manifest.js";
import { runOf } from "../src/transaction/run.js";
import { withKeys } from "../src/with-keys.js";

/** Adds `me`, the bot's own user: the one given here or on the request, or else from one getMe for each client. */
export function wrapMe<R extends BotRequest>(
  handler: Handler<R & { me: UserFromGetMe }>,
  me?: UserFromGetMe,
): Handler<R> {
  const asked = new WeakMap<Client, Promise<UserFromGetMe>>();

  function ask(request: R): Promise<UserFromGetMe> | UserFromGetMe {
    const { client } = request;
    if (!client) throw new TypeError(NO_CLIENT);
    const run = runOf(request);
    const server = run?.host.telegram;
    // A server outwaits an outage here, where an error would cost the update.
    if (run && server?.client === client) return server.me ?? run.wait(server.fetchMe());
    const answer = asked.get(client) ?? client.invoke({ op: "getMe" });
    asked.set(client, answer);
    answer.catch(() => asked.delete(client));
    return answer;
  }

  return keepManifest(handler, (request: R & { me?: UserFromGetMe }) => {
    const known = me ?? request.me ?? ask(request);
    if (known instanceof Promise) return known.then((fetched) => handler(withKeys(request, { me: fetched })));
    return handler(withKeys(request, { me: known }));
  });
}
