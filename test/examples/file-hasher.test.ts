import { createHash, randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { app } from "../../examples/file-hasher.js";
import { serve } from "../router/predicates/updates.js";

test("a file is answered with its name and SHA-256", async () => {
  const { tg, said } = await serve(app);
  const bytes = randomBytes(300_000);
  await tg.user("Ada").sendDocument(bytes, { filename: "notes.bin" });
  await expect.poll(said).toEqual([`notes.bin\n${createHash("sha256").update(bytes).digest("hex")}`]);
});

test("a file that Telegram will not hand over is explained, and other failures are reported", async () => {
  const { tg, said, errors } = await serve(app);
  tg.fault({ method: "getFile", status: 400, description: "Bad Request: file is too big", times: 1 });
  tg.fault({ method: "getFile", status: 400, description: "Bad Request: invalid file_id", times: 1 });
  await tg.user("Ada").sendDocument("one");
  await tg.user("Ada").sendDocument("two");
  await expect.poll(() => errors).toHaveLength(1);
  expect(said()).toEqual(["Telegram lets a bot download 20 MB at most."]);
});
