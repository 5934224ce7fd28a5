/** `usage` shows a right call, since the usual slip is to call middleware where it should be listed, or the reverse. */
export function checkFunction(value: unknown, usage: string): void {
  if (typeof value !== "function") throw new TypeError(`Expected a function but got ${typeof value}. Write ${usage}.`);
}
