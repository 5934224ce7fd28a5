import type { UserFromGetMe } from "@grammyjs/types";
import { warnOnce } from "../src/logger.js";
import { checkOptionNames } from "../src/options.js";
import type { Checked, Verdict } from "../src/router/mistakes.js";
import { compileRoutes } from "../src/router/routes.js";
import type { RouteList, RouteTable } from "../src/router/types.js";
import type { AnyResponse, AppRequest, BotRequest, Handler } from "../src/spec.js";
import { extendManifest, manifestOf } from "../src/transaction/manifest.js";
import { runOf } from "../src/transaction/run.js";
import type { AddedBy } from "./adding.js";
import { checkIsHandler } from "./checkArgument.js";
import { openGuardsOf } from "./guards/open.js";
import { type CallsOptions, wrapCalls } from "./wrapCalls.js";
import { type InvokeEffects, wrapInvoke } from "./wrapInvoke.js";
import { wrapMe } from "./wrapMe.js";
import { runRoute, wrapCompiledRoutes } from "./wrapRoute.js";
import { type SessionOptions, wrapSession } from "./wrapSession.js";
import { type StoreOptions, wrapStore } from "./wrapStore.js";

// With `name` it is not a bare signature, against which TypeScript would put off inferring a generic middleware.
type Wrap = { (handler: never, ...args: never[]): unknown; name: string };

/** `wrapX`, or `[wrapX, ...args]`. */
export type MiddlewareEntry = Wrap | readonly [Wrap, ...unknown[]];

/** Checks an entry's arguments against its middleware. One written in place is not inferred yet, and gets a plain type. */
type Fitting<Entry, R> = Entry extends readonly [(handler: never, ...args: infer Args) => unknown, ...unknown[]]
  ? Entry extends readonly [unknown, ...Args]
    ? Entry
    : readonly [Wrap, ...Args]
  : Entry extends Wrap
    ? Entry
    : ((handler: Handler<R>) => Handler<R>) | readonly [Wrap, ...unknown[]];

/** The keys that a list of middleware adds to a request, read from the type of each one's `handler`. */
type Added<List> = List extends readonly [infer First, ...infer Rest] ? AddedBy<First> & Added<Rest> : unknown;

type Inside<Store, Session, List> = AppRequest & { store: Store; session: Session } & Added<List>;

type Anything = Record<string, unknown>;

type App = (request: BotRequest) => Promise<AnyResponse | undefined>;

export interface AppOptions<Store, Session, List> extends InvokeEffects {
  store?: StoreOptions<Store>;
  session?: SessionOptions<Session>;
  /** Runs inside the router, so it sees `route`. The first listed sees the request first. */
  middleware?: { [K in keyof List]: Fitting<List[K], NoInfer<Inside<Store, Session, []>>> };
  /** Handles what no route matches. */
  notFound?: Handler<NoInfer<Inside<Store, Session, List>>>;
  /** For `wrapCalls`: how long stored button payloads last, and what a stale press is told. */
  calls?: CallsOptions;
  /** The bot's own user, which spares the call to getMe. */
  me?: UserFromGetMe;
}

const OPTION_NAMES = ["store", "session", "middleware", "notFound", "calls", "me", "tasks", "schedule"];

function wrapAll(handler: Handler, middleware: readonly MiddlewareEntry[]): Handler {
  return middleware.reduceRight((inner: Handler, entry, index) => {
    const [wrap, ...args] = Array.isArray(entry) ? entry : [entry];
    const outer = typeof wrap === "function" ? wrap(inner, ...args) : undefined;
    if (typeof outer === "function") {
      checkIsHandler(outer, `middleware[${index}]`);
      return outer;
    }
    throw new TypeError(
      `middleware[${index}] is not middleware. List wrapX or [wrapX, ...args], ` +
        "where wrapX takes a handler and returns a handler.",
    );
  }, handler);
}

/** `notFound` is seldom written with events in mind, so its answer to one is no sign that all is well. */
async function runUnrouted(request: AppRequest, notFound: Handler | undefined) {
  const name = request.update.event?.name;
  const logger = runOf(request)?.host.logger;
  if (logger && name !== undefined && !name.startsWith("tg-ring:")) {
    const message = `No route takes the timer or event "${name}". Check its name, or add a route for event("${name}").`;
    warnOnce(logger, { event: name }, message);
  }
  return notFound?.(request);
}

function checkOptions(options: AppOptions<unknown, unknown, unknown>): void {
  checkOptionNames(options, OPTION_NAMES, "makeApp", "A server takes the rest.");
  if (options.middleware !== undefined && !Array.isArray(options.middleware)) {
    throw new TypeError("middleware must be a list, as in middleware: [wrapLog].");
  }
  if (options.notFound !== undefined && typeof options.notFound !== "function") {
    throw new TypeError("notFound must be a handler: a function from a request to a response.");
  }
}

/** The default stack around a list of routes. The result is a plain handler: serve it, wrap it, or call it. */
export function makeApp<
  const Matchers extends readonly unknown[],
  Store = Anything,
  Session = Anything,
  const List extends readonly unknown[] = readonly unknown[],
  Given = unknown,
  Found extends Verdict<Given, { store: Store; session: Session }> = object,
>(
  routes: Checked<
    Given,
    Found,
    NoInfer<{ store: Store; session: Session }>,
    RouteList<Matchers, NoInfer<Inside<Store, Session, List>>, NoInfer<Inside<Store, Session, []>>>,
    RouteTable<NoInfer<Inside<Store, Session, List>>>
  >,
  options?: AppOptions<Store, Session, List>,
): App;
// For `makeApp<Store>({ "/a": handler })`. Without type arguments it needs three arguments, so the compiler passes it
// over and does not report "No overload matches this call". `Use` works as `Verdict` does.
export function makeApp<
  Store = never,
  Session = Anything,
  const List extends readonly unknown[] = readonly unknown[],
  Use extends Partial<[Store] extends [never] ? "none" : object> = object,
>(
  ...args: "none" extends Use
    ? [never, never, never]
    : NoInfer<[routes: RouteTable<Inside<Store, Session, List>>, options?: AppOptions<Store, Session, List>]>
): App;
export function makeApp(routes: unknown, given: object = {}): unknown {
  const options = given as AppOptions<unknown, unknown, readonly MiddlewareEntry[]>;
  checkOptions(options);
  const { store, session, middleware = [], notFound, calls, me, tasks, schedule } = options;
  const run = (request: AppRequest) =>
    request.route || request.update.event?.task ? runRoute(request) : runUnrouted(request, notFound as Handler);
  const inner = wrapAll(run as Handler, middleware);
  const table = compileRoutes(routes);
  const routed = wrapCompiledRoutes(inner, table);
  // A server has to know at its start of the tasks and schedules of apps that are routes' handlers.
  const parts = [...new Set(table.flatMap(({ data }) => manifestOf(data.handler as Handler) ?? []))];
  extendManifest(routed, routed, {
    tasks: parts.flatMap((part) => part.tasks ?? []),
    schedule: parts.flatMap((part) => part.schedule ?? []),
  });
  const app = wrapInvoke(wrapCalls(wrapMe(wrapStore(wrapSession(routed, session), store), me), calls), {
    tasks,
    schedule,
  });
  extendManifest(app, app, { openGuards: openGuardsOf(table, middleware) });
  return app;
}
