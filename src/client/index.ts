export { makeClient } from "./client.js";
export { NetworkError, TelegramError } from "./errors.js";
export type { ClientOptions } from "./options.js";
export { tokenFrom1Password, tokenFromFile, tokenFromPass } from "./token-sources.js";
export type { Client, InvokeOptions } from "./types.js";
export { untyped } from "./untyped.js";
export { type Upload, upload } from "./upload.js";
