export { type EdnFile, openEdnFile } from "./file.js";
export { printEdn } from "./print.js";
export { parseEdn, readEdn, stepsOf } from "./read.js";
export { openStateFile, stepsLine } from "./state-file.js";
