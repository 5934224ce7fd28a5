import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { inspect } from "node:util";
import { makeClient, tokenFrom1Password, tokenFromFile, tokenFromPass } from "tg-ring";
import { afterEach, expect, test, vi } from "vitest";
import { failure, ok, SECRET, SEND, standIn, TOKEN, tempDir } from "./stand-in.js";

afterEach(() => vi.unstubAllEnvs());

async function install(program, script) {
  const dir = await tempDir();
  await writeFile(join(dir, program), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  vi.stubEnv("PATH", dir);
}

test("the token defaults to BOT_TOKEN, trimmed", async () => {
  vi.stubEnv("BOT_TOKEN", " 123:abc\r\n");
  const { client, calls } = await standIn(ok(true), { token: undefined });
  await client.invoke(SEND);
  expect(calls[0].url).toBe("/bot123:abc/sendMessage");
  expect(await client.botId()).toBe(123);
});

test("a missing or malformed token says where to get one, and is not quoted", () => {
  vi.stubEnv("BOT_TOKEN", undefined);
  expect(() => makeClient()).toThrow(/missing.*@BotFather/);
  for (const token of [SECRET, `bot${TOKEN}`, `"${TOKEN}"`, `${TOKEN}/x`, 5]) {
    expect(() => makeClient({ token })).toThrow(/malformed.*@BotFather/);
    expect(() => makeClient({ token })).not.toThrow(SECRET);
  }
});

test("a token function is called once, and again only after it failed", async () => {
  const answers = ["junk", TOKEN, "1:unused"];
  const { client } = await standIn(ok(true), { token: async () => answers.shift() });
  await expect(client.invoke(SEND, { retry: "patient" })).rejects.toThrow("malformed");
  expect(await Promise.all([client.invoke(SEND), client.invoke(SEND), client.botId()])).toEqual([true, true, 4242]);
  expect(answers).toEqual(["1:unused"]);
});

test("the signal ends a wait for the token", async () => {
  const { client } = await standIn(ok(true), { token: () => new Promise(() => {}) });
  await expect(client.invoke(SEND, { signal: AbortSignal.timeout(10) })).rejects.toMatchObject({
    name: "TimeoutError",
  });
});

test("a derived secret depends on the token and the purpose alone", async () => {
  const derive = (token, purpose) => makeClient({ token }).deriveSecret(purpose);
  const secrets = await Promise.all([derive("1:a", "x"), derive("1:a", "x"), derive("1:a", "y"), derive("1:b", "x")]);
  expect(secrets[0]).toMatch(/^[0-9a-f]{64}$/);
  expect(secrets[1]).toBe(secrets[0]);
  expect(new Set(secrets).size).toBe(3);
});

test("a file gives its first line", async () => {
  const path = join(await tempDir(), "token");
  await expect(tokenFromFile(path)()).rejects.toThrow(`"${path}" (ENOENT)`);
  await writeFile(path, `\uFEFF${TOKEN}\r\na note\n`);
  expect(await tokenFromFile(path)()).toBe(TOKEN);
});

test.each([
  ["pass", tokenFromPass, "show", "bots/my bot; $HOME"],
  ["op", tokenFrom1Password, "read", "op://my vault/$HOME/token"],
])("%s gets its argument as it is, and its failures are explained", async (program, source, verb, name) => {
  await install(program, 'echo "$#|$1|$2"; echo "a note"');
  expect(await source(name)()).toBe(`2|${verb}|${name}`);
  expect(() => source("--help")).toThrow("needs");

  await install(program, `echo ${TOKEN}; echo "locked ${TOKEN}" >&2; exit 1`);
  const error = await failure(source(name)());
  expect(error.message).toContain("locked");
  expect(inspect(error)).not.toContain(SECRET);

  await install("other", "");
  await expect(source(name)()).rejects.toThrow(`"${program}" was not found`);
});
