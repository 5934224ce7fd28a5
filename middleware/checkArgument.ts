/** `usage` shows a right call, since the usual slip is to call middleware where it should be listed, or the reverse. */
export function checkFunction(value: unknown, usage: string): void {
  if (typeof value !== "function") throw new TypeError(`Expected a function but got ${typeof value}. Write ${usage}.`);
}

export function checkPositive(value: unknown, name: string): void {
  if (typeof value === "number" && value > 0 && Number.isFinite(value)) return;
  throw new RangeError(`${name} must be a number above 0, not ${String(value)}.`);
}
