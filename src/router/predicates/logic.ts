import { after, isThenable } from "../../schema.js";
import type { AppRequest, Predicate } from "../../spec.js";
import type { Naming } from "../outcomes.js";
import type { Commands } from "./command.js";
import { checkNoMore, define, listOf, type Personal } from "./define.js";
import type { Observer } from "./members.js";

/** Declared as a method, so that a predicate which needs more of the request, such as `session`, is one too. */
export type Part = { test(request: AppRequest): unknown }["test"];

type MatchOf<P> = P extends (request: never) => infer Answer
  ? Exclude<Awaited<Answer>, false | 0 | "" | null | undefined>
  : never;

export type NarrowedBy<P> = P extends { readonly narrows?: infer Narrowed } ? Narrowed : unknown;

type NarrowedByAll<Parts> = Parts extends readonly [infer First, ...infer Rest]
  ? NarrowedBy<First> & NarrowedByAll<Rest>
  : unknown;

type LastMatch<Parts> = Parts extends readonly [...infer Rest, infer Last]
  ? Exclude<MatchOf<Last>, true> | (true extends MatchOf<Last> ? LastMatch<Rest> : never)
  : Parts extends readonly []
    ? true
    : unknown;

type NeededBy<Parts extends readonly Part[]> = Parts[number] extends (request: infer R) => unknown
  ? AppRequest & R
  : AppRequest;

/** Makes a predicate of `test`, which keeps its parts' commands, observers and dependence on the sender. */
function compose<P extends Predicate<unknown, unknown, never>>(name: string, parts: readonly Part[], test: Part): P {
  const expected = 'predicates (write command("start") for "/start", and hears(/text/) for /text/)';
  const list: (Part & Partial<Commands> & Observer & Personal & Naming)[] = listOf(
    parts,
    name,
    expected,
    (part) => typeof part === "function",
  );
  const commands = name === "not" ? [] : [...new Set(list.flatMap((part) => part.commands ?? []))];
  const outcomes = name === "not" ? [] : list.flatMap((part) => part.outcomes ?? []);
  const observers = list.flatMap((part) => part.observe ?? []);

  function observe(request: AppRequest): void {
    for (const observer of observers) observer(request);
  }
  const names = list.map((part) => part.name || "…");
  const predicate = define<P>(name, names, test);
  if (list.some((part) => part.isPersonal)) Object.assign(predicate, { isPersonal: true });
  return Object.assign(
    predicate,
    commands.length > 0 && { commands },
    outcomes.length > 0 && { outcomes },
    observers.length > 0 && { observe },
  );
}

/** True if all are, asked in order until one is not. `match` is the last answer that says more than `true`. */
export function and<const Parts extends readonly Part[]>(
  ...parts: Parts
): NoInfer<Predicate<LastMatch<Parts>, NarrowedByAll<Parts>, NeededBy<Parts>>> {
  function proceed(request: AppRequest, next: number, match: unknown, answer: unknown): unknown {
    if (!answer) return false;
    if (isThenable(answer)) return answer.then((settled) => proceed(request, next, match, settled));
    const latest = answer === true ? match : answer;
    const part = parts[next];
    return part ? proceed(request, next + 1, latest, part(request)) : latest;
  }
  return compose("and", parts, (request) => proceed(request, 1, true, parts[0]?.(request)));
}

/** True if any is, asked in order until one is. `match` is that one's answer. */
export function or<const Parts extends readonly Part[]>(
  ...parts: Parts
): NoInfer<Predicate<MatchOf<Parts[number]>, NarrowedBy<Parts[number]>, NeededBy<Parts>>> {
  function proceed(request: AppRequest, next: number, answer: unknown): unknown {
    if (isThenable(answer)) return answer.then((settled) => proceed(request, next, settled));
    const part = parts[next];
    return answer || !part ? answer : proceed(request, next + 1, part(request));
  }
  return compose("or", parts, (request) => proceed(request, 0, false));
}

/** True for every update that `part` is false for, of whatever kind: it mostly belongs inside an `and`. */
export function not<P extends Part>(part: P): NoInfer<Predicate<true, unknown, NeededBy<[P]>>>;
export function not(part: Part, ...more: unknown[]): unknown {
  checkNoMore("not", more, "not(or(a, b))");
  return compose("not", [part], (request) => after(part(request), (answer) => !answer));
}
