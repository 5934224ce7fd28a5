export * from "../middleware/optional.js";
export * from "./core.js";
