export { type StreamOptions, type StreamResult, streamTask } from "../middleware/stream/streamTask.js";
