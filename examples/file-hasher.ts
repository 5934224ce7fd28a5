// Answers a file with its SHA-256. The file streams through the hash, and is never held in memory.
import { createHash } from "node:crypto";
import { code, fmt, makeApp, on, reply, replyTo, TelegramError, wrapCatch, wrapTyping } from "tg-ring";
import { runExample } from "./run.js";

export const app = makeApp(
  [
    [
      on("document"),
      async ({ update, client, signal }) => {
        const { file_id, file_name = "Your file" } = update.message.document;
        const hash = createHash("sha256");
        for await (const chunk of await client.downloadStream(file_id, { signal })) hash.update(chunk);
        return replyTo(update, fmt`${file_name}\n${code(hash.digest("hex"))}`);
      },
    ],
    [
      on("photo"),
      ({ update }) => reply(update, "Telegram compresses photos, which changes the hash. Send it as a file."),
    ],
    [on("message"), ({ update }) => reply(update, "Send me a file, and I will tell you its SHA-256.")],
  ],
  {
    middleware: [
      wrapTyping,
      wrapCatch((error, { update }) => {
        if (!(error instanceof TelegramError && /too big/.test(error.description))) throw error;
        return replyTo(update, "Telegram lets a bot download 20 MB at most.");
      }),
    ],
  },
);

await runExample(import.meta.url, app);
