// What state may hold, and its frozen form.

const MAX_DEPTH = 200;

// Remembering what is sealed makes a write cost what it changed, not the size of the store.
// Each sealed object has its height here: how many levels below it count towards MAX_DEPTH.
const heights = new WeakMap<object, number>();

const DATE_SETTERS = Object.getOwnPropertyNames(Date.prototype).filter((name) => name.startsWith("set"));

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Assigns even to "__proto__", which a user can type as a key. */
export function setOwn(target: Record<string, unknown>, key: string, value: unknown): void {
  if (key !== "__proto__") target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

/**
 * A deeply frozen copy of `value`, sharing the parts that are sealed already.
 * Throws, naming the path from `name`, on anything that would not read back equal from every storage.
 */
export function seal<T>(value: T, name: string): T {
  return sealDown(value, name) as T;
}

/**
 * Seals what was read from a storage, however deep it is: version 0.1 let values grow past the limit.
 * The excess is not counted, so a later write may keep it, but cannot push it deeper.
 */
export function sealStored<T>(value: T, name: string): T {
  const layers: unknown[] = [value];
  let top: unknown;
  for (const layer of layers) top = sealDown(layer, name, (below) => layers.push(below));
  if (layers.length === 1) return top as T;
  const done = new Map();
  for (const layer of layers.reverse()) {
    done.set(
      layer,
      sealDown(layer, name, (below) => done.get(below)),
    );
  }
  return done.get(value);
}

/** Seals as far as MAX_DEPTH. An object below that is replaced by what `pastLimit` gives, or else refused. */
function sealDown(value: unknown, name: string, pastLimit?: (item: object) => unknown): unknown {
  const path: (string | number)[] = [];
  /** The greatest depth so far within the object that is being copied. */
  let deepest = 0;

  function refuse(what: string): never {
    const steps = path
      .slice(0, 12)
      .map((step) => (/^[a-z_$][\w$]*$/i.test(`${step}`) ? `.${step}` : `[${JSON.stringify(step)}]`));
    throw new TypeError(
      `${name}${steps.join("")} cannot be stored because it is ${what}. ` +
        "Store only JSON values, Date, Set, Map and bigint.",
    );
  }

  function reach(depth: number): void {
    if (depth <= deepest) return;
    if (depth > MAX_DEPTH && !pastLimit) refuse(`circular, or nested over ${MAX_DEPTH} deep`);
    deepest = Math.min(depth, MAX_DEPTH);
  }

  function child(step: string | number, item: unknown): unknown {
    // Most of a large value is these, which need no path and no copy.
    if (deepest > path.length && (typeof item === "number" || typeof item === "string")) return item;
    reach(path.push(step));
    const result = visit(item);
    path.pop();
    return result;
  }

  function copy(item: object): object {
    if (Array.isArray(item)) {
      const result = [];
      for (let index = 0; index < item.length; index++) result.push(child(index, item[index]));
      return result;
    }
    if (isPlainObject(item)) {
      if (Object.getOwnPropertySymbols(item).length > 0) refuse("an object with symbol keys");
      const result = {};
      for (const key of Object.keys(item)) {
        const member = item[key];
        if (member !== undefined) setOwn(result, key, child(key, member));
      }
      return result;
    }
    if (item.constructor === Date) {
      const time = (item as Date).getTime();
      return Number.isNaN(time) ? refuse("an invalid Date") : disarm(new Date(time), DATE_SETTERS);
    }
    if (item.constructor === Set) {
      const members = Array.from(item as Set<unknown>, (member, index) => child(index, member));
      return disarm(new Set(members), ["add", "delete", "clear"]);
    }
    if (item.constructor === Map) {
      const map = new Map();
      for (const [key, entry] of item as Map<unknown, unknown>) {
        const step = typeof key === "string" || typeof key === "number" ? key : map.size;
        map.set(child(step, key), child(step, entry));
      }
      return disarm(map, ["set", "delete", "clear"]);
    }
    return refuse(`an instance of ${item.constructor?.name || "a class"}`);
  }

  function visit(item: unknown): unknown {
    if (item === undefined) refuse("undefined");
    if (typeof item === "function" || typeof item === "symbol") refuse(`a ${typeof item}`);
    if (typeof item !== "object" || item === null) return item;
    const depth = path.length;
    const height = heights.get(item);
    if (height !== undefined) {
      reach(depth + height);
      return item;
    }
    if (depth > MAX_DEPTH) return pastLimit?.(item);
    const outer = deepest;
    deepest = depth;
    const result = Object.freeze(copy(item));
    heights.set(result, deepest - depth);
    reach(outer);
    return result;
  }

  return visit(value);
}

/** `Object.freeze` does not reach inside a Date, Set or Map. */
function disarm<T extends object>(target: T, mutators: string[]): T {
  for (const name of mutators) Object.defineProperty(target, name, { value: refuseChange });
  return target;
}

function refuseChange(): never {
  throw new TypeError("State is read-only. Make a changed copy, and return it as setStore or setSession.");
}

// What V8 and JavaScriptCore say when a frozen object or array is changed.
const FROZEN = /not extensible|read.?only property|^(Cannot|Unable to) delete property/;
const FROZEN_HINT =
  "If this is the session or the store, it is read-only: return a changed copy as setSession or setStore.";

/** The runtime's own error for `session.items.push(1)` names neither the cause nor the remedy, so both are added. */
export function explainFrozen(error: unknown): void {
  if (!(error instanceof TypeError) || !FROZEN.test(error.message) || error.message.endsWith(FROZEN_HINT)) return;
  const { message, stack } = error;
  const explained = `${message.replace(/\.$/, "")}. ${FROZEN_HINT}`;
  Reflect.set(error, "message", explained);
  Reflect.set(
    error,
    "stack",
    stack?.replace(message, () => explained),
  );
}
