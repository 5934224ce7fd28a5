export { type EdnFile, openEdnFile } from "./file.js";
export { printEdn } from "./print.js";
export { parseEdn, readEdn } from "./read.js";
export { openStateFile } from "./state-file.js";
