// Checks that the extras make of their options.

/** Refuses a misspelt option, which would otherwise be ignored in silence. */
export function checkOptionNames(options: object, known: readonly string[], what: string): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new TypeError(`${what} takes an object of options: ${known.join(", ")}.`);
  }
  const stray = Object.keys(options).find((name) => !known.includes(name));
  if (stray) throw new TypeError(`${what} has no option "${stray}", only ${known.join(", ")}.`);
}

export function checkPositive(value: unknown, name: string): void {
  if (typeof value === "number" && value > 0 && Number.isFinite(value)) return;
  throw new RangeError(`${name} must be a number above 0, not ${String(value)}.`);
}
