import type { Formatted, Logger } from "../../src/core.js";
import { readCatalog, type Sources, textUnder } from "./catalog.js";
import { findGaps } from "./gaps.js";
import { lineage, nearest, normalize } from "./languages.js";
import { chooseForm, fill, type PlainValue, type Values } from "./template.js";

export interface TextsOptions {
  /** Stands in for any language or key that is missing. By default "en". */
  defaultLanguage?: string;
  /** Throws on missing keys and plural forms, where the default is to warn. */
  strict?: boolean;
  /** Gets that warning. By default `console`. */
  logger?: Pick<Logger, "warn">;
}

/** The text under a dotted key. `count` picks the plural form, and a `fmt` value keeps its formatting. */
export interface Translate<Key extends string = string> {
  (key: Key, values?: Readonly<Record<string, PlainValue>>, language?: string): string;
  (key: Key, values: Values, language?: string): string | Formatted;
}

export interface Texts<Key extends string = string> {
  /** Lower-case codes, in the order loaded. */
  readonly languages: readonly string[];
  readonly defaultLanguage: string;
  /** Speaks the default language unless given another. */
  readonly t: Translate<Key>;
  /** A text in every language, as `hears` needs for the label of a reply keyboard. */
  all(key: Key): string[];
}

/** Reads and checks texts at once. Throws on a bad file, and reports what a language lacks. */
export function loadTexts<Key extends string = string>(sources: Sources, options: TextsOptions = {}): Texts<Key> {
  const stray = Object.keys(options).find((name) => !["defaultLanguage", "strict", "logger"].includes(name));
  if (stray) throw new TypeError(`loadTexts has no option "${stray}", only defaultLanguage, strict, logger.`);
  const catalog = readCatalog(sources);
  const languages = [...catalog.keys()];
  const defaultLanguage = normalize(`${options.defaultLanguage ?? "en"}`);
  if (!catalog.has(defaultLanguage)) {
    throw new Error(
      `There are no texts in the default language, "${defaultLanguage}". ` +
        `Add them, or set defaultLanguage to one of those loaded: ${languages.join(", ") || "none"}.`,
    );
  }
  report(findGaps(catalog, defaultLanguage), options);

  function t(key: string, values?: Values, wanted?: string): string | Formatted {
    const given = values ?? {};
    if (typeof given !== "object")
      throw new TypeError(`t takes an object of values, as in t("${key}", { count }, "de").`);
    for (const code of [...lineage(nearest(languages, wanted) ?? defaultLanguage), ...lineage(defaultLanguage)]) {
      const language = catalog.get(code);
      const text = language && textUnder(language, key);
      if (!language || text === undefined) continue;
      return fill(key, typeof text === "string" ? text : chooseForm(key, text, language.plurals, given), given);
    }
    throw new Error(`There is no text "${key}". Check its spelling, or add it to the texts of "${defaultLanguage}".`);
  }

  const all = (key: Key) => [...new Set(languages.map((language) => t(key, {}, language) as string))];
  return { languages, defaultLanguage, t: t as Translate<Key>, all };
}

function report(gaps: string[], { strict, logger = console }: TextsOptions): void {
  if (gaps.length === 0) return;
  const message = ["The texts are incomplete:", ...gaps].join("\n  ");
  if (strict) throw new Error(message);
  logger.warn({ gaps: gaps.length }, message);
}
