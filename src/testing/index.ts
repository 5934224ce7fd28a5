export { type Emulator, startEmulator } from "./emulator/index.js";
