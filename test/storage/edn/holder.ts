// A process that obeys a command a line on the file in its argument, and ends when its input does.
import { createInterface } from "node:readline";
import { type EdnFile, openEdnFile } from "../../../src/storage/edn/index.js";

let file: EdnFile;

const commands = {
  pid: () => process.pid,
  open() {
    file = openEdnFile(process.argv[2], console);
    return "opened";
  },
  saveLarge: () => file.save("x".repeat(5_000_000)),
  async saveForever() {
    for (let n = (file.value?.n ?? 0) + 1; ; n++) {
      await file.save({ n, items: Array(2000).fill(`${n}`.padEnd(200)) });
      console.log(n);
    }
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  try {
    console.log(await commands[line]());
  } catch (error) {
    console.log(error.message);
  }
}
