export { testRequest } from "./builders/request.js";
export { eventUpdate, inlineUpdate, messageUpdate, pressUpdate } from "./builders/updates.js";
export { startEmulator } from "./emulator/index.js";
export type { Group, Participant, VirtualUser } from "./emulator/people/types.js";
export type { Emulator, EmulatorOptions } from "./emulator/types.js";
export { testBot } from "./kit/index.js";
export type { TestBot, TestBotOptions } from "./kit/types.js";
export { terminalChat } from "./terminal/index.js";
