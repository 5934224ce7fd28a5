// What translators have left out or misspelt.
import type { Catalog, Entry, Language } from "./catalog.js";
import { lineage } from "./languages.js";
import { placeholdersOf } from "./template.js";

// Spanish and French have a form for millions, which few bots need to be told about.
const EVERYDAY_COUNTS = Array.from({ length: 201 }, (_, count) => count);

export function findGaps(catalog: Catalog, defaultLanguage: string): string[] {
  const reference = new Map(
    lineage(defaultLanguage)
      .reverse()
      .flatMap((code) => [...(catalog.get(code)?.entries ?? [])]),
  );
  return [...catalog].flatMap(([code, language]) => {
    // A regional variant holds only what differs from its parent.
    const isVariant = lineage(code).some((parent) => parent !== code && catalog.has(parent));
    const isWhole = !isVariant && !lineage(defaultLanguage).includes(code);
    const missing = isWhole ? [...reference.keys()].filter((key) => !language.entries.has(key)) : [];
    const categories = everydayCategories(language);
    return [
      ...missing.map((key) => `${code}: "${key}" is missing from ${[...language.origins].join(" and ")}`),
      ...[...language.entries].flatMap(([key, entry]) =>
        faultsOf(entry, reference.get(key), categories).map((fault) => `${code}: "${key}" in ${entry.origin} ${fault}`),
      ),
    ];
  });
}

function everydayCategories({ plurals }: Language): string[] {
  return [...new Set(EVERYDAY_COUNTS.map((count) => plurals.select(count)))];
}

function faultsOf(entry: Entry, original: Entry | undefined, categories: string[]): string[] {
  const { text } = entry;
  const lacking = typeof text === "string" ? [] : categories.filter((category) => !text.has(category));
  const faults = lacking.map((category) => `lacks the plural form "${category}"`);
  if (!original) return [...faults, "is missing from the default language"];
  // Translation tools export what is not yet translated as "".
  if (text === "" && original.text !== "") faults.push("is empty");
  const given = valuesNeeded(original);
  const unknown = [...valuesNeeded(entry)].filter((name) => !given.has(name));
  return [...faults, ...unknown.map((name) => `needs {${name}}, which the default language does not use`)];
}

function valuesNeeded({ text }: Entry): Set<string> {
  return new Set(
    typeof text === "string" ? placeholdersOf(text) : ["count", ...[...text.values()].flatMap(placeholdersOf)],
  );
}
