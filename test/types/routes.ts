// Good routes that the search for mistakes in src/router/mistakes.ts must let through. Checked by tsc, never run.
import {
  combine,
  defineRoutes,
  type Handler,
  makeApp,
  on,
  type Route,
  type RouteData,
  type RouteHandler,
  reply,
  wrapAuth,
} from "tg-ring";

const store = { initial: { n: 0 } };
declare const handler: Handler;
declare const routes: Route[];

// Literals keep their types, wherever the handler stands.
makeApp({ "/a": () => ({ op: "sendMessage", request: { chat_id: 1, text: "a", parse_mode: "HTML" } }) });
makeApp([[on("text"), { routes: [["/a", { handler: () => ({ op: "sendDice", request: { chat_id: 1 } }) }]] }]]);
makeApp([...routes, ["/a", async () => ({ op: "sendDice", request: { chat_id: 1 } })]]);
makeApp(new Map([["/a", ({ update }) => reply(update, "a")]]));

// Constants.
makeApp([["/a", { op: "sendPoll", request: { question: "?", options: [{ text: "a" }] }, adminOnly: true }]]);
makeApp([["/a", { setStore: { list: [1] } }]], { store: { initial: { list: [0] } } });
makeApp([["/a", { setStore: [] }]], { store: { initial: [1] } });

// Route data and a predicate's answer are not responses.
makeApp([[() => ({ op: "+" }), { handler, op: "admin" }]]);
makeApp([
  ["/a", () => JSON.parse("")],
  ["/b", JSON.parse("")],
]);

// A combination with no state fits an app with state or without.
makeApp([["/a", combine({ cancel: ["a"] }, { cancel: ["b"] })]]);
makeApp([["/a", () => combine({ cancel: ["a"] }, { cancel: ["b"] })]]);
makeApp([["/a", async () => combine({ cancel: ["a"] }, { cancel: ["b"] })]], { store });

// Generic code.
export const withStore = <S>(routes: Route<{ store: S }>[], initial: S) => makeApp(routes, { store: { initial } });
export const withRoutes = <T extends Route[]>(routes: T) => makeApp(routes);
export const withHandler = <H extends Handler>(handler: H) => makeApp([["/a", handler]]);
export const withText = <T extends string>(text: T) =>
  makeApp([["/a", () => ({ op: "sendMessage", request: { chat_id: 1, text } })]]);
export const withArgument = <S>(initial: S) =>
  makeApp<S>({ "/a": ({ store }) => ({ setStore: store }) }, { store: { initial } });
export const withExtra = <X>(handler: RouteHandler<X>) => defineRoutes<X>()([["/a", handler]]);
makeApp([["/a", <S>({ store }: { store: S }) => ({ setStore: store })]], { store });

// A check of the user is typed by the lookup.
const middleware = [wrapAuth(() => ({ admin: true }))] as const;
makeApp([["/a", { requireUser: (user) => user.admin, handler }]], { middleware });
makeApp([["/a", { requireUser: (user) => user.admin, setStore: { n: 0 } }]], { store, middleware });
export const annotated: Route[] = [["/a", { requireUser: (user: { admin: boolean }) => user.admin, handler }]];
export const spread = (data: RouteData) => makeApp([["/a", { ...data, handler }]]);
// @ts-expect-error: the user has no `role`
makeApp([["/a", { requireUser: (user) => user.role, handler }]], { middleware });
