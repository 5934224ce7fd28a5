import { type Awaitable, type BotRequest, type Handler, keepManifest, userOf } from "../../src/core.js";
import type { Sources } from "./catalog.js";
import { nearest } from "./languages.js";
import type { Values } from "./template.js";
import { loadTexts, type Texts, type TextsOptions, type Translate } from "./texts.js";

/** What `wrapI18n` adds to a request. */
export interface I18n<Key extends string = string> {
  /** Speaks `language` unless given another. */
  t: Translate<Key>;
  /** Always one of the languages loaded. */
  language: string;
}

export interface I18nOptions<R = BotRequest, Key extends string = string> extends TextsOptions {
  /** What `loadTexts` takes, or what it returned. */
  texts: Sources | Texts<Key>;
  /** Chooses the language. If it gives none that is loaded, the user's Telegram setting decides. */
  language?(request: R): Awaitable<string | null | undefined>;
}

const isLoaded = (texts: Sources | Texts): texts is Texts => typeof (texts as Texts).t === "function";

/** Adds `t` and `language`. The texts are read and checked now, not at the first update. */
export function wrapI18n<R extends BotRequest, Key extends string = string>(
  handler: Handler<R & I18n<Key>>,
  options: I18nOptions<R, Key>,
): Handler<R> {
  checkOptions(options as I18nOptions);
  const { texts: given, language: _, ...loading } = options as I18nOptions;
  const texts = isLoaded(given) ? given : loadTexts(given, loading);

  const wrapped: Handler<R> = async (request) => {
    const language =
      nearest(texts.languages, await options.language?.(request)) ??
      nearest(texts.languages, userOf(request.update)?.language_code) ??
      texts.defaultLanguage;
    const t = (key: Key, values: Values, other?: string) => texts.t(key, values, other ?? language);
    return handler({ ...request, t: t as Translate<Key>, language });
  };
  return keepManifest(handler, wrapped);
}

function checkOptions(options: I18nOptions): void {
  if (!options?.texts) throw new TypeError('wrapI18n needs texts, as in [wrapI18n, { texts: { en: "en.edn" } }].');
  const { texts, language, ...rest } = options;
  if (language !== undefined && typeof language !== "function") {
    throw new TypeError("wrapI18n: language must be a function of the request. For a fixed one, set defaultLanguage.");
  }
  const stray = Object.keys(rest).find((name) => !["defaultLanguage", "strict", "logger"].includes(name));
  if (stray)
    throw new TypeError(`wrapI18n has no option "${stray}", only texts, language, defaultLanguage, strict, logger.`);
  const [late] = Object.keys(rest);
  if (late && isLoaded(texts))
    throw new TypeError(`wrapI18n: these texts are loaded already. Give ${late} to loadTexts.`);
}
