// Language codes, and which language stands in for which.

/** As Telegram spells it: "pt_BR" is "pt-br". */
export function normalize(code: string): string {
  return code.toLowerCase().replaceAll("_", "-");
}

export function isLanguage(code: string): boolean {
  try {
    return /^[a-z]{2,3}(-|$)/.test(code) && Intl.getCanonicalLocales(code).length > 0;
  } catch {
    return false;
  }
}

/** "zh-hant-tw", then "zh-hant", then "zh". */
export function lineage(code: string): string[] {
  const parts = code.split("-", 8);
  return parts.map((_, dropped) => parts.slice(0, parts.length - dropped).join("-"));
}

/** The script that `code` names or implies: "Hant" for both "zh-hant" and "zh-tw". */
function scriptOf(code: string): string | undefined {
  return isLanguage(code) ? new Intl.Locale(code).maximize().script : undefined;
}

/**
 * The nearest of `languages`: the code itself, a more general one, or else another region's.
 * One in the same script goes before any in another.
 */
export function nearest(languages: readonly string[], given: unknown): string | undefined {
  if (typeof given !== "string") return undefined;
  const code = normalize(given);
  if (languages.includes(code)) return code;
  const wanted = lineage(code);
  const related = languages.filter((language) => lineage(language).at(-1) === wanted.at(-1));
  if (related.length < 2) return related[0];
  const script = scriptOf(code);
  const readable = related.filter((language) => scriptOf(language) === script);
  const choices = readable.length > 0 ? readable : related;
  const region = /-([a-z]{2}|\d{3})$/.exec(code)?.[0];
  return (
    (region && choices.find((language) => language.endsWith(region))) ??
    wanted.find((language) => choices.includes(language)) ??
    choices[0]
  );
}
