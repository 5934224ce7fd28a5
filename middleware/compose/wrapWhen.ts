import type { Part } from "../../src/router/predicates/logic.js";
import { after } from "../../src/schema.js";
import type { AppRequest, BotRequest, Handler } from "../../src/spec.js";
import { keepManifest } from "../../src/transaction/manifest.js";
import type { AddedBy, Adding } from "../adding.js";
import { checkFunction, checkIsHandler, madeBy } from "../checkArgument.js";
import type { MiddlewareEntry } from "../defaults.js";

const USAGE = "wrapWhen(predicate, wrapX), or wrapWhen(predicate, [wrapX, ...args])";

/** Applies `middleware` to the requests that `predicate` is true for. The rest go straight to the handler. */
export function wrapWhen<const Entry extends MiddlewareEntry>(
  predicate: Part,
  middleware: Entry,
): Adding<NoInfer<Partial<AddedBy<Entry>>>>;
export function wrapWhen<R extends BotRequest>(
  handler: Handler<R>,
  predicate: Part,
  middleware: MiddlewareEntry,
): Handler<R> & { name: string };
export function wrapWhen(...args: unknown[]): unknown {
  const [predicate, middleware] = args.slice(-2) as [Part, MiddlewareEntry];
  const [wrap, ...wrapArgs] = Array.isArray(middleware) ? middleware : [middleware];
  checkFunction(predicate, USAGE);
  checkFunction(wrap, USAGE);

  function apply(handler: Handler<AppRequest>): Handler<AppRequest> {
    const wrapped: Handler<AppRequest> = wrap(handler, ...wrapArgs);
    checkFunction(wrapped, USAGE);
    checkIsHandler(wrapped, "The entry given to wrapWhen");
    const outer: Handler<AppRequest> = (request) =>
      after(predicate(request), (applies) => (applies ? wrapped : handler)(request));
    return keepManifest(handler, outer);
  }
  return args.length > 2 ? apply(args[0] as Handler) : madeBy(wrapWhen, USAGE, apply);
}
