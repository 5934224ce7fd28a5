// Nested files and objects, merged into one flat table for each language.
import { fileURLToPath } from "node:url";
import { readTextsFile } from "./files.js";
import { isLanguage, normalize } from "./languages.js";

type File = string | URL;
type OneOrMore<T> = T | readonly T[];
type Tree = { readonly [key: string]: string | Tree };

/** Files or objects keyed by language. In an object, a language may name files of its own. Later texts win. */
export type Sources = OneOrMore<File | { readonly [language: string]: OneOrMore<File | Tree> }>;

export interface Entry {
  /** A text, or its plural forms by category or exact count. */
  text: string | Map<string, string>;
  /** The file it came from, for reports. */
  origin: string;
}

export interface Language {
  entries: Map<string, Entry>;
  origins: Set<string>;
  plurals: Intl.PluralRules;
}

export type Catalog = Map<string, Language>;

const CATEGORIES = ["zero", "one", "two", "few", "many", "other"];

const isFile = (source: unknown) => typeof source === "string" || source instanceof URL;
const isTree = (value: unknown): value is object => Object.prototype.toString.call(value) === "[object Object]";

export function readCatalog(sources: Sources): Catalog {
  const catalog: Catalog = new Map();
  for (const source of [sources].flat()) {
    const file = open(source);
    for (const [name, own] of entriesOf(file.content, file.origin, "language codes")) {
      const code = normalize(name);
      if (!isLanguage(code)) {
        throw new TypeError(
          `${file.origin} has "${name}" where a language code such as "en" or "pt-br" should be. ` +
            'Give a file of one language as { en: "en.edn" }.',
        );
      }
      const language = catalog.get(code) ?? { entries: new Map(), origins: new Set(), plurals: pluralsOf(code) };
      catalog.set(code, language);
      const parts = isFile(source) ? [{ ...file, content: own }] : [own].flat().map(open);
      for (const { content, origin } of parts) {
        language.origins.add(origin);
        for (const [key, node] of entriesOf(content, origin, `the texts of "${code}"`))
          add(language, key, node, origin);
      }
    }
  }
  return catalog;
}

/** A map of only `one` and `two` may be no plural at all, so each form also answers to its own dotted key. */
export function textUnder({ entries }: Language, key: string): Entry["text"] | undefined {
  const own = entries.get(key);
  if (own) return own.text;
  const [, parent = "", form = ""] = /^(.*)\.([^.]*)$/s.exec(key) ?? [];
  const forms = entries.get(parent)?.text;
  return forms instanceof Map ? forms.get(form) : undefined;
}

/** For a language that Intl does not know, the rules must not depend on the machine's own. */
function pluralsOf(code: string): Intl.PluralRules {
  return new Intl.PluralRules([code, "en"]);
}

function open(source: unknown): { content: unknown; origin: string } {
  if (!isFile(source)) return { content: source, origin: "the texts option" };
  const path = source instanceof URL ? fileURLToPath(source) : source;
  return { content: readTextsFile(path), origin: `"${path}"` };
}

function entriesOf(content: unknown, origin: string, what: string): [string, unknown][] {
  if (isTree(content)) return Object.entries(content);
  throw new TypeError(`Expected a map of ${what} in ${origin}, as in { en: { hello: "Hello" } }.`);
}

function add(language: Language, key: string, node: unknown, origin: string): void {
  if (typeof node === "string") {
    language.entries.set(key, { text: node, origin });
    return;
  }
  if (!isTree(node)) throw new TypeError(`"${key}" in ${origin} must be a text in double quotes, or a map of texts.`);
  const children = Object.entries(node);
  const earlier = language.entries.get(key)?.text;
  const forms = earlier instanceof Map ? [...earlier, ...children] : children;
  const overridesKeys = children.some(([name]) => language.entries.has(`${key}.${name}`));
  if (!overridesKeys && isPlural(forms)) language.entries.set(key, { text: new Map(forms), origin });
  else for (const [name, child] of children) add(language, `${key}.${name}`, child, origin);
}

function isPlural(children: [string, unknown][]): boolean {
  return (
    children.some(([name]) => CATEGORIES.includes(name)) &&
    children.every(([name, form]) => typeof form === "string" && (CATEGORIES.includes(name) || /^\d+$/.test(name)))
  );
}
