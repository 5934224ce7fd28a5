/** Refuses a misspelt option, which would otherwise cost its effect in silence. */
export function checkOptionNames(options: unknown, names: readonly string[], owner: string, hint = ""): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new TypeError(`${owner} takes an object of options: ${names.join(", ")}.`);
  }
  const stray = Object.keys(options).find((name) => !names.includes(name));
  if (stray) throw new TypeError(`${owner} has no option "${stray}". It takes ${names.join(", ")}. ${hint}`.trim());
}
