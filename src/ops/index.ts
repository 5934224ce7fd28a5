export { chatOf, isPlaceholder, kindOf, type Mention, mentions, messageOf, textOf, userOf } from "./inspect.js";
export { type Place, placeOf } from "./place.js";
export { reply, replyTo } from "./reply.js";
export type { Formatted, Text } from "./text.js";
