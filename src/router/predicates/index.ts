export { type CommandMatch, command, startPayload } from "./command.js";
export { event, type WithEvent } from "./event.js";
export { hears } from "./hears.js";
export type { WithMessage, WithText } from "./messages.js";
export { type On, on } from "./on.js";
