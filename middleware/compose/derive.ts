import type { NarrowedBy, Part } from "../../src/router/predicates/logic.js";
import { after } from "../../src/schema.js";
import type { AppRequest, Awaitable, Handler } from "../../src/spec.js";
import { keepManifest } from "../../src/transaction/manifest.js";
import { isPlainObject } from "../../src/values.js";
import type { Adding } from "../adding.js";
import { checkFunction, madeBy } from "../checkArgument.js";
import { wrapWhen } from "./wrapWhen.js";

const USAGE = "derive((request) => ({ key: value })), or derive(predicate, thatFunction)";

/** Middleware that adds what `compute` returns to each request, or to those that `predicate` is true for. */
export function derive<Added extends object, R = AppRequest>(
  compute: (request: R) => Awaitable<Added>,
): Adding<NoInfer<Added>>;
export function derive<P extends Part, Added extends object>(
  predicate: P,
  compute: (request: AppRequest & NarrowedBy<P>) => Awaitable<Added>,
): Adding<NoInfer<Partial<Added>>>;
export function derive(first: Part, second?: (request: never) => unknown): unknown {
  checkFunction(first, USAGE);
  if (second !== undefined) return madeBy(derive, USAGE, wrapWhen(first, derive(second as () => object)));

  function apply(handler: Handler<AppRequest>): Handler<AppRequest> {
    checkFunction(handler, USAGE);
    const outer: Handler<AppRequest> = (request) =>
      after(first(request), (added) => {
        if (isPlainObject(added)) return handler({ ...request, ...added });
        throw new TypeError(`The function given to derive must return a plain object of the keys to add: ${USAGE}.`);
      });
    return keepManifest(handler, outer);
  }
  return madeBy(derive, USAGE, apply);
}

/** Middleware that adds the same keys to every request, such as a database. */
export function decorate<Added extends object>(added: Added): Adding<NoInfer<Added>> {
  if (!isPlainObject(added))
    throw new TypeError("decorate takes a plain object of keys to add, as in decorate({ db }).");
  return derive(() => added);
}
