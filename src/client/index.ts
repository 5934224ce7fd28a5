export type { Client, InvokeOptions } from "../client-type.js";
export type { Upload } from "../upload.js";
export { makeClient } from "./client.js";
export { NetworkError, TelegramError } from "./errors.js";
export type { ClientOptions } from "./options.js";
export { tokenFrom1Password, tokenFromFile, tokenFromPass } from "./token-sources.js";
export { untyped } from "./untyped.js";
export { upload } from "./upload.js";
