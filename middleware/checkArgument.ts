/** `usage` shows a right call, since the usual slip is to call middleware where it should be listed, or the reverse. */
export function checkFunction(value: unknown, usage: string): void {
  if (typeof value !== "function") throw new TypeError(`Expected a function but got ${typeof value}. Write ${usage}.`);
}

const makers = new WeakMap<object, { maker: object; usage: string }>();

/** Notes that `middleware` came from a call of `maker`, such as `wrapCatch(recover)`. */
export function madeBy<Middleware extends object>(maker: object, usage: string, middleware: Middleware): Middleware {
  makers.set(middleware, { maker, usage });
  return middleware;
}

export const makerOf = (middleware: object): object => makers.get(middleware)?.maker ?? middleware;

/** A bare `wrapCatch` takes the handler for its `recover`, and so returns middleware in place of a handler. */
export function checkIsHandler(result: object, entry: string): void {
  const usage = makers.get(result)?.usage;
  if (usage) throw new TypeError(`${entry} has to be called before it is listed. Write ${usage}.`);
}
