/** Refuses a misspelt option, which would otherwise cost its effect in silence. */
export function checkOptionNames(options: unknown, names: readonly string[], owner: string, hint = ""): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new TypeError(`${owner} takes an object of options: ${names.join(", ")}.`);
  }
  const stray = Object.keys(options).find((name) => !names.includes(name));
  if (stray) throw new TypeError(`${owner} has no option "${stray}". It takes ${names.join(", ")}. ${hint}`.trim());
}

export const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

/** Refuses anything but a number from `least` up. Infinity becomes the longest time that a timer can wait. */
export function amount(name: string, value: unknown, fallback: number, least = 1): number {
  if (value === undefined) return fallback;
  if (typeof value === "number" && value >= least) return Math.min(Math.floor(value), LONGEST_TIMEOUT_MS);
  throw new RangeError(
    `${name} must be a number, ${least} or more, not ${String(value)}. Leave it out for the default.`,
  );
}
