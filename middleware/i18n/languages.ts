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

/** The nearest of `languages`: the code itself, a more general one, or else another region's. */
export function nearest(languages: readonly string[], code: unknown): string | undefined {
  if (typeof code !== "string") return undefined;
  const wanted = lineage(normalize(code));
  return (
    wanted.find((language) => languages.includes(language)) ??
    languages.find((language) => language.startsWith(`${wanted.at(-1)}-`))
  );
}
