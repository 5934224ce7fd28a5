export { markdown } from "../middleware/markdown/markdown.js";
