export type { Call } from "./emulator/calls.js";
export type { Fault } from "./emulator/faults.js";
export { startEmulator } from "./emulator/index.js";
export type { Business, Group, Participant, Topic, VirtualUser } from "./emulator/people/types.js";
export type { Emulator, EmulatorOptions } from "./emulator/types.js";
export { testBot } from "./kit/index.js";
export type { TestBot, TestBotOptions, WaitingTimer } from "./kit/types.js";
