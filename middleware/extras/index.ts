// The extras that are small enough to come with "tg-ring" itself.
export { type RateLimitOptions, wrapRateLimit } from "./wrapRateLimit.js";
export { type TypingOptions, wrapTyping } from "./wrapTyping.js";
export { type UserRecord, wrapUsers } from "./wrapUsers.js";
