// Speaks English or Russian: as the user's Telegram does, until they choose with /language.
import { type AppRequest, bold, callbackData, inlineKeyboard, makeApp, reply, userOf } from "tg-ring";
import { loadTexts, wrapI18n } from "tg-ring/i18n";
import { runExample } from "./run.js";

type Session = { language?: string };

const texts = loadTexts(
  { en: new URL("texts/en.edn", import.meta.url), ru: new URL("texts/ru.json", import.meta.url) },
  { strict: true },
);

const chosenLanguage = ({ session }: AppRequest & { session: Session }) => session.language;

const languageKeyboard = inlineKeyboard([
  texts.languages.map((code) => ({ text: texts.t("language.name", {}, code), callback_data: `language:${code}` })),
]);

export const app = makeApp(
  [
    ["/start", ({ update, t }) => reply(update, t("welcome", { name: bold(userOf(update)?.first_name) }))],
    [
      "/apples",
      ({ update, match, t }) =>
        reply(update, /^\d{1,9}$/.test(match.args) ? t("apples", { count: Number(match.args) }) : t("usage")),
    ],
    ["/language", ({ update, t }) => reply(update, t("language.ask"), { reply_markup: languageKeyboard })],
    [
      callbackData(/^language:(\w+)$/),
      ({ update, match: [, language], t }) => ({
        ...reply(update, t("language.chosen", {}, language)),
        setSession: { language },
      }),
    ],
  ],
  { session: { initial: {} as Session }, middleware: [[wrapI18n, { texts, language: chosenLanguage }]] },
);

await runExample(import.meta.url, app);
