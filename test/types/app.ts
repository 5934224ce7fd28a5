// Checked by tsc, never run.
import {
  type BotRequest,
  type BotResponse,
  combine,
  defineRoutes,
  event,
  type Handler,
  makeApp,
  makeClient,
  on,
  type Predicate,
  poll,
  type Route,
  type RouteHandler,
  reply,
  runRoute,
  wrapAdmin,
  wrapInvoke,
  wrapLog,
  wrapMe,
  wrapRoute,
  wrapSession,
  wrapStore,
  wrapTx,
} from "tg-ring";
import { expectTypeOf } from "vitest";
import { z } from "zod";

const store = { initial: { n: 0 } };

const first = makeApp(
  [
    ["/hello", ({ update }) => ({ op: "sendMessage", request: { chat_id: update.message.chat.id, text: "Hi!" } })],
    ["/count", ({ update, store }) => ({ ...reply(update, `${store.n + 1}`), setStore: { n: store.n + 1 } })],
  ],
  { store: { path: "bot.edn", initial: { n: 0 } }, middleware: [wrapLog] },
);
await poll(makeClient({ token: process.env.BOT_TOKEN }), first);

// Each handler is narrowed by its own predicate.
makeApp(
  [
    ["/a", ({ match }) => void expectTypeOf(match.args).toEqualTypeOf<string>()],
    [/^b(\d)/, ({ update, match }) => reply(update, `${update.message.text.length} ${match[1]}`)],
    [on("callback_query"), ({ update }) => void expectTypeOf(update.callback_query.id).toEqualTypeOf<string>()],
    [
      event("tick", z.object({ id: z.number() })),
      ({ update }) => void expectTypeOf(update.event.data.id).toEqualTypeOf<number>(),
    ],
    [
      ({ store }) => store.n > 1,
      { handler: async ({ update, session }) => reply(update, session.name), concurrent: true },
    ],
    [() => true, () => ({ setStore: (old) => ({ n: old.n + 1 }), setSession: { name: "Ada" } })],
    ["/ping", { op: "sendMessage", request: { text: "pong" } }],
    [
      "/both",
      ({ update }) => combine(reply(update, "a"), reply(update, "b"), { setStore: (old) => ({ n: old.n + 1 }) }),
    ],
    [on("message"), [["/nested", ({ update, store }) => reply(update, update.message.chat.type + store.n)]]],
    [
      on("message"),
      { routes: defineRoutes()([[/x/, ({ update, match }) => reply(update, match[0])]]), adminOnly: true },
    ],
  ],
  {
    store,
    session: { initial: { name: "" }, key: ({ update }) => update.update_id },
    notFound: ({ update, store }) => reply(update, `${store.n}`),
  },
);
makeApp({ "/a": ({ update, store }) => reply(update, update.message.chat.type + store.n) }, { store });
makeApp(new Map([["/a", ({ update }: BotRequest) => reply(update, "a")]]));

// @ts-expect-error: no such method
makeApp([["/a", () => ({ op: "sendMesage", request: { chat_id: 1, text: "" } })]]);
// @ts-expect-error: `text` is missing
makeApp([["/a", () => ({ op: "sendMessage", request: { chat_id: 1 } })]]);
// @ts-expect-error: the store's `n` is a number
makeApp([["/a", () => ({ setStore: { n: "1" } })]], { store });
// @ts-expect-error: the store has an `n`
makeApp([["/a", ({ update }) => ({ ...reply(update, "a"), setStore: {} })]], { store });
// @ts-expect-error: the function has to return a store too
makeApp([["/a", () => ({ setStore: () => ({ m: 1 }) })]], { store });
// @ts-expect-error: and so does one in route data
makeApp([["/a", { handler: () => ({ setStore: { n: "1" } }) }]], { store });
// @ts-expect-error: and one in a combination
makeApp([["/a", ({ update }) => combine(reply(update, "a"), { setStore: { n: "1" } })]], { store });
// @ts-expect-error: the store has no `m`
makeApp([["/a", ({ update, store }) => reply(update, store.m)]], { store });
// @ts-expect-error: a press has no message of its own
makeApp([[on("callback_query"), ({ update }) => reply(update, update.message.chat.type)]]);
// @ts-expect-error: text is matched with hears
makeApp([["hello", () => undefined]]);

// Handlers and route lists declared apart.
type State = { store: { n: number } };

const plain: Handler = ({ update }) => reply(update, "plain");
const count: RouteHandler<State, "/count"> = ({ update, store }) => ({
  ...reply(update, update.message.chat.type),
  setStore: { n: store.n + 1 },
});
// @ts-expect-error: the store's `n` is a number
const wrong: RouteHandler<State> = () => ({ setStore: { n: "1" } });
const rolled: Predicate = ({ update }) => update.message?.dice?.emoji === "🎯";
const annotated: Route[] = [[rolled, { handler: plain, adminOnly: false }]];
const annotatedWithState: Route<State>[] = [["/a", ({ update, store }) => reply(update, `${store.n}`)]];
const defined = defineRoutes<State>()([
  ["/count", count],
  [on("inline_query"), ({ update, store }) => ({ setStore: { n: store.n + update.inline_query.query.length } })],
]);
makeApp(annotated);
makeApp(annotatedWithState, { store });
makeApp(defined, { store });
makeApp([["/plain", plain], ["/wrong", wrong], ...defined, [rolled, defined], ...annotated], { store });
makeApp([["/b", ({ update, store }) => reply(update, update.message.chat.type + store.n)], ...defined], { store });
// @ts-expect-error: these routes need another store
makeApp(defined, { store: { initial: { m: 0 } } });

// Middleware that adds a key to the request.
function wrapLanguage<R extends BotRequest>(handler: Handler<R & { language: string }>, fallback = "en"): Handler<R> {
  return (request) => handler({ ...request, language: request.update.message?.from.language_code ?? fallback });
}
function wrapVisits<R extends BotRequest>(handler: Handler<R & { visits: number }>): Handler<R> {
  return wrapTx(async (request) => {
    const visits = ((await request.tx.read<number>("visits")) ?? 0) + 1;
    request.tx.write<number>("visits", (old = 0) => old + 1);
    return visits > 100 ? reply(request.update, "Enough") : handler({ ...request, visits });
  });
}
function wrapFooter<R extends BotRequest>(handler: Handler<R>): Handler<R> {
  return async (request) => combine(await handler(request), reply(request.update, "Bye"));
}
makeApp([["/a", ({ update, language, visits }) => reply(update, language.repeat(visits))]], {
  middleware: [wrapLog, [wrapLanguage, "de"], wrapVisits, wrapFooter],
});
// @ts-expect-error: nothing adds `language`
makeApp([["/a", ({ update, language }) => reply(update, language)]], { middleware: [wrapLog] });
// @ts-expect-error: the fallback is a string
makeApp([], { middleware: [[wrapLanguage, 1]] });

// Middleware that adds a key to the response.
declare module "tg-ring" {
  interface Effects {
    audit?: string;
  }
}
export const audited: BotResponse = { audit: "seen" };

// The parts, without makeApp.
const client = makeClient();
await poll(client, wrapLog(first));
await poll(
  client,
  wrapInvoke(({ update }) => reply(update, "a")),
);
await poll(client, wrapInvoke(wrapMe(wrapStore(wrapRoute(runRoute, annotated)))));
await poll(client, wrapInvoke(wrapMe(wrapSession(wrapStore(wrapRoute(runRoute, defined), store)))));
await poll(client, wrapInvoke(wrapStore(({ store }) => ({ setStore: { n: store.n + 1 } }), store)));
await poll(client, wrapInvoke(wrapRoute(runRoute, [["/a", ({ update }) => reply(update, update.message.chat.type)]])));

// Middleware written in place.
makeApp([["/a", ({ update, visits }) => reply(update, `${visits}`)]], {
  store,
  middleware: [wrapVisits, (handler) => (request) => (request.store.n > 1 ? undefined : handler(request))],
});

// @ts-expect-error: predicates run before the listed middleware
makeApp([[({ isAdmin }) => isAdmin, () => {}]], { middleware: [wrapAdmin] });
