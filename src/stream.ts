export { type StreamResult, streamTask } from "../middleware/stream/streamTask.js";
