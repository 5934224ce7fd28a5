import { createHash, randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { app } from "../../examples/file-hasher.js";
import { said, start } from "../testing/kit/setup.js";

test("a file is answered with its name and SHA-256", async () => {
  const { ada } = await start(app);
  const bytes = randomBytes(300_000);
  await ada.sendDocument(bytes, { filename: "notes.bin" });
  expect(said(ada)).toEqual([`notes.bin\n${createHash("sha256").update(bytes).digest("hex")}`]);
});

test("a file that Telegram will not hand over is explained, and other failures are reported", async () => {
  const { bot, ada } = await start(app);
  await ada.sendDocument(new Uint8Array(21 * 2 ** 20));
  bot.emulator.fault({ method: "getFile", status: 400, description: "Bad Request: invalid file_id" });
  await expect(ada.sendDocument("small")).rejects.toThrow("invalid file_id");
  expect(said(ada)).toEqual(["Telegram lets a bot download 20 MB at most."]);
});
