// A printed value, coloured.
import { h } from "./dom.js";

const TOKENS =
  /('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`(?:\\.|[^`\\])*`)|(-?\b\d[\d.]*n?\b|\b(?:true|false|null|undefined)\b)/;
const CLASSES = [undefined, "string", "literal"];

function drawLine(line) {
  const parts = line.split(TOKENS).map((text = "", index) => text && h("span", { class: CLASSES[index % 3] }, text));
  const element = h("span", { class: "line" }, parts);
  element.style.setProperty("--indent", `${line.search(/\S/) + 2}ch`);
  return element;
}

export const drawData = (text) => h("pre", {}, text.split("\n").map(drawLine));
