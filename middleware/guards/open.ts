import { type Guard, guardsOf } from "../../src/router/guards.js";
import { type CompiledRoute, isRoute } from "../../src/router/routes.js";
import { makerOf } from "../checkArgument.js";
import { wrapCatch } from "../compose/wrapCatch.js";
import { wrapLog } from "../wrapLog.js";
import { wrapAdmin } from "./wrapAdmin.js";
import { wrapAuth } from "./wrapAuth.js";

const KEYS_READ = new Map<unknown, string[]>([
  [wrapAdmin, ["adminOnly"]],
  [wrapAuth, ["requireUser"]],
  [wrapCatch, []],
  [wrapLog, []],
]);

/** The guards that nothing in `middleware` will read. Where it holds an unknown function, only a request can tell. */
export function openGuardsOf(table: CompiledRoute[], middleware: readonly unknown[]): Guard[] {
  const readers = middleware.map((entry) => KEYS_READ.get(makerOf(Array.isArray(entry) ? entry[0] : entry)));
  const guards = table.filter(isRoute).flatMap(({ watched }) => guardsOf(watched));
  return guards.filter(({ key }) => readers.every((keys) => keys && !keys.includes(key)));
}
