export * from "../middleware/extras/index.js";
export * from "./core.js";
