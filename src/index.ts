export type { BotEvent, CallFailure, Method, Op, Outcome, Params, Result, Update, UpdateKind } from "./api.js";
export * from "./client/index.js";
export * from "./ops/index.js";
export * from "./router/predicates/index.js";
export type * from "./spec.js";
export type { Storage } from "./storage/backend.js";
