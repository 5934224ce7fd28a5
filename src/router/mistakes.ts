// Short compiler errors for the usual mistakes in a route's response.
//
// A response is a union over every Bot API method, so the compiler's own account of a mismatch runs to thousands of
// characters. These types look for the mistake first. If they find one, the routes are checked against their own
// shape with a sentence in place of the faulty handler, and that sentence is what the compiler prints.
import type { Method, Params } from "../api.js";
import type { Handler } from "../spec.js";
import type { Constant } from "./types.js";

type RequiredKeys<T> = { [K in keyof T]-?: undefined extends T[K] ? never : K }[keyof T];

type At<T, Key> = T[Key & keyof T];

/** While the routes are being inferred, a constant's lists and `new Set()` lack their final types, so they are spared. */
type Spared<Kind> = Kind extends "constant" ? object : never;

type WrongKeys<Given, Wanted, Kind> = {
  [K in keyof Given & keyof Wanted]: [Given[K]] extends [Wanted[K] | Spared<Kind> | undefined] ? never : K;
}[keyof Given & keyof Wanted];

type ShapeMistake<What extends string, Given, Wanted, Kind> = unknown extends Given
  ? never
  : Given extends Wanted | undefined | readonly unknown[]
    ? never
    : [Given, Wanted] extends [object, object]
      ?
          | `${What} lacks the key '${Exclude<RequiredKeys<Wanted>, keyof Given> & string}'`
          | `${What} has the wrong type for the key '${WrongKeys<Given, Wanted, Kind> & string}'`
      : `${What} has the wrong type`;

type RequestOf<Call> = "request" extends keyof Call ? Call["request"] : object;

type ParamsFor<Name extends Method, Kind> = Kind extends "constant" ? Omit<Params<Name>, "chat_id"> : Params<Name>;

type CallMistake<Call, Kind> = Call extends { op: infer Name extends string }
  ? Name extends Method
    ? ShapeMistake<`the request of ${Name}`, RequestOf<Call>, ParamsFor<Name, Kind>, Kind>
    : string extends Name
      ? "op is typed as string: add as const"
      : `op '${Name}' is not a Bot API method`
  : never;

type ValueOf<Next> = Next extends (old: never) => infer Value ? Value : Next;

type ResponseMistake<Response, State, Kind> = Response extends object
  ?
      | CallMistake<Response | At<NonNullable<At<Response, "ops">>, number>, Kind>
      | ShapeMistake<"setStore", ValueOf<At<Response, "setStore">>, At<State, "store">, Kind>
      | ShapeMistake<"setSession", ValueOf<At<Response, "setSession">>, At<State, "session">, Kind>
  : never;

type OrAnything<Mistake> = [Mistake] extends [never] ? unknown : Mistake;

type MarkedTarget<T, State> = [T] extends [((request: never) => ReturnType<Handler<State>>) | Constant<State>]
  ? unknown
  : T extends (request: never) => infer Response
    ? OrAnything<ResponseMistake<Awaited<Response>, State, "handler">>
    : T extends { handler: infer Inner }
      ? { handler: MarkedTarget<Inner, State>; [data: string]: unknown }
      : T extends { routes: infer Routes }
        ? { routes: MarkedNested<Routes, State>; [data: string]: unknown }
        : T extends readonly unknown[]
          ? MarkedNested<T, State>
          : OrAnything<ResponseMistake<T, State, "constant">>;

/** A list that is not a tuple has a declared type, such as `Route[]`, and was checked where it was made. */
type MarkedNested<T, State> = T extends readonly [unknown, ...unknown[]] ? Marked<T, State> : unknown;

/** The shape of a list or an object of routes, with what is wrong in place of each faulty handler or constant. */
type Marked<Routes, State> = {
  [K in keyof Routes]: K extends `/${string}`
    ? MarkedTarget<Routes[K], State>
    : [Routes[K]] extends [readonly [unknown, infer Target]]
      ? readonly [unknown, MarkedTarget<Target, State>]
      : unknown;
};

/** The other routes keep their real types, from which their handlers' parameters are inferred. */
type Report<Routes, Marks, Real> = {
  [K in keyof Routes]: ReportRoute<Routes[K], At<Marks, K>, At<Real, K>>;
};

type ReportRoute<Route, Mark, Real> = [Route] extends [Mark]
  ? Real
  : [Route, Mark] extends [readonly [unknown, infer Target], readonly [unknown, infer Marks]]
    ? readonly [unknown, ReportTarget<Target, Marks, Extract<At<Real, 1>, readonly unknown[]>[number]>]
    : Mark;

type ReportTarget<Target, Marks, Nested> = Target extends readonly unknown[]
  ? { [K in keyof Target]: ReportRoute<Target[K], At<Marks, K>, Nested> }
  : Target extends { routes: infer Routes }
    ? { routes: ReportTarget<Routes, At<Marks, "routes">, Nested>; [data: string]: unknown }
    : Marks;

/**
 * The constraint of a type parameter whose default is `object`, and which becomes "faulty" if there is a mistake.
 * A plain conditional would stay undecided inside a generic function, and so refuse good routes. An undecided
 * `Partial` accepts `object`.
 */
export type Verdict<Given, State> = Partial<[NonNullable<Given>] extends [Marked<Given, State>] ? object : "faulty">;

/** `List`, `Table` or the marked routes. The last branch is never taken: `Given` is inferred from it. */
export type Checked<Given, Found, State, List, Table> = [Given] extends [infer Routes]
  ? "faulty" extends Found
    ? Report<Routes, Marked<Routes, State>, Routes extends readonly unknown[] ? List : Exclude<Table, { size: number }>>
    : ([Routes] extends [never] ? unknown : Routes) extends readonly unknown[]
      ? List
      : List | Table
  : Parts<Given>;

/** A handler with parameters is typed late, and hides the whole list that holds it. This infers its neighbours. */
type Parts<T> = { [K in keyof T]: T[K] | Parts<T[K]> };
