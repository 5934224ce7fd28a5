// From edn-data's tree to plain JavaScript values.
import type { EDNMap, EDNSet, EDNTaggedVal, EDNVal } from "edn-data";
import { setOwn } from "../../values.js";
import { type Deep, descend, runDeep } from "./deep.js";
import { findRepeat, keyKind } from "./keys.js";
import { excerpt, type Source } from "./source.js";

type Entries = EDNMap["map"];

/** `offsets` are the scan's: the tree is walked in reading order, taking one for each value. */
export function convert(tree: EDNVal, offsets: number[], source: Source): unknown {
  let visited = 0;
  const nextOffset = () => offsets[visited] ?? 0;

  function* visit(node: EDNVal): Deep<unknown> {
    const at = nextOffset();
    visited++;
    if (typeof node !== "object" || node === null || node instanceof Date) return node;
    if (Array.isArray(node)) return yield* descend(visitAll(node));
    if ("map" in node) return yield* descend(visitEntries(node.map));
    if ("set" in node) return yield* descend(visitSet((node as EDNSet).set));
    if ("key" in node) return changed(at, "a keyword value", node.key);
    if ("sym" in node) return changed(at, "a symbol", node.sym);
    if ("char" in node) return changed(at, "a character", node.char);
    if ("list" in node) return yield* descend(visitAll(changed(at, "a list", node.list)));
    return yield* descend(visitTagged(node as EDNTaggedVal, at));
  }

  /** `starts` receives the offset of each node. */
  function* visitAll(nodes: EDNVal[], starts?: number[]): Deep<unknown[]> {
    const values = [];
    for (const node of nodes) {
      starts?.push(nextOffset());
      values.push(yield* visit(node));
    }
    return values;
  }

  function changed<T>(at: number, what: string, value: T): T {
    source.lose(at, what);
    return value;
  }

  function* visitTagged({ tag, val }: EDNTaggedVal, at: number): Deep<unknown> {
    if (tag === "double") return Number(val);
    if (tag === "bigint") return BigInt(val as string);
    if (tag === "long") return changed(at, "an integer past 2^53 without N", BigInt(val as string));
    if (tag === "uuid") return changed(at, "a #uuid", val);
    if (tag === "set") return new Set(yield* visitAll(val as EDNVal[]));
    if (Array.isArray(val)) return pairUp(yield* visitAll(val), at);
    const entries = (val as EDNMap).map;
    if (tag === "map") return yield* visitMap(entries);
    return yield* visitEntries(entries.map(([key, value]) => [qualify(key, tag.slice(1)), value]));
  }

  function pairUp(items: unknown[], at: number): Map<unknown, unknown> {
    const map = new Map();
    for (let index = 0; index < items.length; index += 2) map.set(items[index], items[index + 1]);
    if (map.size * 2 !== items.length) source.fail(at, "a vector after #_:map must hold each key once, then its value");
    return map;
  }

  function* visitEntries(entries: Entries): Deep<unknown> {
    const keys = entries.map(([key]) => objectKey(key));
    if (!keys.every((key) => key !== undefined)) return yield* visitMap(entries);
    const object = {};
    for (const [index, { name, kind }] of keys.entries()) {
      const at = nextOffset();
      visited++;
      if (Object.hasOwn(object, name)) refuseRepeat(at, "key");
      if (kind !== keyKind(name)) source.lose(at, `a ${kind} key`);
      setOwn(object, name, yield* visit(entries[index]?.[1] ?? null));
    }
    return object;
  }

  function* visitMap(entries: Entries): Deep<Map<unknown, unknown>> {
    const starts: number[] = [];
    const items = yield* visitAll(entries.flat(), starts);
    const repeat = starts[2 * findRepeat(items.filter((_, index) => index % 2 === 0))];
    return repeat === undefined ? pairUp(items, 0) : refuseRepeat(repeat, "key");
  }

  function* visitSet(nodes: EDNVal[]): Deep<Set<unknown>> {
    const starts: number[] = [];
    const members = yield* visitAll(nodes, starts);
    const repeat = starts[findRepeat(members)];
    return repeat === undefined ? new Set(members) : refuseRepeat(repeat, "member");
  }

  function refuseRepeat(at: number, what: string): never {
    const shown = excerpt(/\S*/.exec(source.text.slice(at))?.[0] ?? "");
    return source.fail(at, `the ${what} at ${shown} reads the same as an earlier one. Remove or rename one of them`);
  }

  return runDeep(visit(tree));
}

function objectKey(node: EDNVal): { name: string; kind: string } | undefined {
  if (typeof node === "string") return { name: node, kind: "string" };
  if (typeof node === "number") return { name: `${node}`, kind: "integer" };
  if (typeof node !== "object" || node === null) return undefined;
  if ("key" in node) return { name: node.key, kind: "keyword" };
  if (!("tag" in node) || (node.tag !== "bigint" && node.tag !== "long")) return undefined;
  return { name: `${BigInt(node.val as string)}`, kind: "integer" };
}

/** In `#:user{:name 1, :_/id 2}` the keys are :user/name and :id. */
function qualify(node: EDNVal, namespace: string): EDNVal {
  const qualified = (name: string) => (name.includes("/") ? name.replace(/^_\//, "") : `${namespace}/${name}`);
  if (typeof node !== "object" || node === null) return node;
  if ("key" in node) return { key: qualified(node.key) };
  return "sym" in node ? { sym: qualified(node.sym) } : node;
}
