// Middleware that makeApp leaves out.
export type { Adding } from "./adding.js";
export { decorate, derive } from "./derive.js";
export { help } from "./help/help.js";
export { commandMenus } from "./help/menus.js";
export { type AdminOptions, wrapAdmin } from "./wrapAdmin.js";
export { wrapAuth } from "./wrapAuth.js";
export type { CallsOptions } from "./wrapCalls.js";
export { wrapCatch } from "./wrapCatch.js";
export { type RateLimitOptions, wrapRateLimit } from "./wrapRateLimit.js";
export { type TypingOptions, wrapTyping } from "./wrapTyping.js";
export { type UserRecord, wrapUsers } from "./wrapUsers.js";
export { wrapWhen } from "./wrapWhen.js";
