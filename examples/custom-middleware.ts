// Middleware of your own: it takes arguments, keeps state, adds a typed key, and changes the response.
import { type BotRequest, combine, type Handler, makeApp, reply, userOf, wrapTx } from "tg-ring";
import { runExample } from "./run.js";

/** Adds `visits`, the number of updates from this user so far, and congratulates on every `milestone`. */
function wrapVisits<R extends BotRequest>(handler: Handler<R & { visits: number }>, milestone: number): Handler<R> {
  return wrapTx(async (request) => {
    const key = `visits:${userOf(request.update)?.id}`;
    const visits = ((await request.tx.read<number>(key)) ?? 0) + 1;
    request.tx.write(key, visits);
    const response = await handler({ ...request, visits });
    return combine(response, visits % milestone === 0 && reply(request.update, `That makes ${visits}. Well done!`));
  });
}

export const app = makeApp([["/visit", ({ update, visits }) => reply(update, `Visit ${visits}`)]], {
  middleware: [[wrapVisits, 3]],
});

await runExample(import.meta.url, app);
