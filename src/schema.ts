import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Awaitable } from "./spec.js";

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  !!value && typeof (value as PromiseLike<unknown>).then === "function";

/** Like `await`, but synchronous when `value` is. */
export function after<T, U>(value: Awaitable<T>, next: (value: T) => Awaitable<U>): Awaitable<U> {
  return isThenable(value) ? Promise.resolve(value as Promise<T>).then(next) : next(value as T);
}

/** With no schema, every value passes as it is. */
export function validatorOf(builder: string, schema: StandardSchemaV1 | undefined) {
  if (schema !== undefined && typeof schema?.["~standard"]?.validate !== "function") {
    throw new TypeError(`${builder} takes a Standard Schema, such as one from Zod, Valibot or ArkType, or none.`);
  }
  return (value: unknown): Awaitable<StandardSchemaV1.Result<unknown>> =>
    schema ? schema["~standard"].validate(value) : { value };
}

export function describeIssues(issues: readonly StandardSchemaV1.Issue[], root = "data"): string {
  const describe = ({ path = [], message }: StandardSchemaV1.Issue) =>
    `${[root, ...path.map((step) => String(typeof step === "object" ? step.key : step))].join(".")}: ${message}`;
  return issues.slice(0, 3).map(describe).join("; ");
}
