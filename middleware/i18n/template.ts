// One text, from its entry and the caller's values.
import { type Formatted, fmt } from "../../src/core.js";

export type PlainValue = string | number | bigint | null | undefined;
export type Values = Readonly<Record<string, PlainValue | Formatted>>;

/** `{name}` is a placeholder, and `{{name}}` is that text itself. Any other brace is just a brace. */
const PLACEHOLDER = /(\{\{[\p{L}\d_-]+\}\}|\{[\p{L}\d_-]+\})/u;

export function placeholdersOf(template: string): string[] {
  const marks = template.split(PLACEHOLDER).filter((part, index) => index % 2 === 1 && !part.startsWith("{{"));
  return marks.map((mark) => mark.slice(1, -1));
}

export function chooseForm(
  key: string,
  forms: Map<string, string>,
  rules: Intl.PluralRules,
  { count }: Values,
): string {
  if (typeof count !== "number" && typeof count !== "bigint") {
    throw new TypeError(`The text "${key}" has plural forms, so it needs a number: t("${key}", { count }).`);
  }
  const form = forms.get(`${count}`) ?? forms.get(rules.select(Number(count))) ?? forms.get("other");
  return form ?? ([...forms.values()].at(-1) as string);
}

/** Fills in one pass, so a value is never read as a template. Formatted if any of the values is. */
export function fill(key: string, template: string, values: Values): string | Formatted {
  const pieces = template.split(PLACEHOLDER).map((part, index) => {
    if (index % 2 === 0) return part;
    const name = part.slice(1, -1);
    if (name.startsWith("{")) return name;
    if (Object.hasOwn(values, name)) return values[name];
    throw new TypeError(`The text "${key}" needs a value for ${part}: t("${key}", { ${name} }).`);
  });
  const filled = fmt(pieces);
  return Object.values(values).some((value) => typeof value === "object" && value !== null) ? filled : filled.text;
}
