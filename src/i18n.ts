export { loadTexts, type Texts, type Translate } from "../middleware/i18n/texts.js";
export { type I18n, type I18nOptions, wrapI18n } from "../middleware/i18n/wrapI18n.js";
