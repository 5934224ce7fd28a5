import { randomBytes } from "node:crypto";
import { appendFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join, resolve } from "node:path";
import { PassThrough, Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { bold, makeClient, upload } from "tg-ring";
import { describe, expect, test } from "vitest";
import { badGateway, failure, inTurn, listen, ok, raw, standIn, TOKEN, tempDir, transports } from "./stand-in.js";

const sendDocument = (input) => ({ op: "sendDocument", request: { chat_id: 1, document: upload(input) } });
const formOf = ({ body, headers }) => new Response(body, { headers }).formData();
const hexOf = async (file) => Buffer.from(await file.arrayBuffer()).toString("hex");

describe.each(transports)("on $name", ({ transport }) => {
  test("files of every source, at any depth, are whole on each try", async () => {
    const bytes = randomBytes(200_000);
    const path = join(await tempDir(), "on disk.bin");
    await writeFile(path, bytes);
    const site = await standIn(raw(200, bytes));
    const { client, calls } = await standIn(inTurn(badGateway, ok([])), { transport });
    const media = [
      { path },
      { data: bytes, name: "bytes.bin" },
      { url: `${site.baseUrl}/by%20url.bin?x=1` },
      { open: () => Readable.from([bytes]), name: "stream.bin" },
    ].map((input) => ({ type: "document", media: upload(input), caption: null }));

    await client.invoke({ op: "sendMediaGroup", request: { chat_id: 1, media } });

    expect(calls).toHaveLength(2);
    for (const form of await Promise.all(calls.map(formOf))) {
      expect(form.get("chat_id")).toBe("1");
      const files = JSON.parse(form.get("media")).map((item) => form.get(item.media.replace("attach://", "")));
      expect(files.map((file) => file.name)).toEqual(["on disk.bin", "bytes.bin", "by url.bin", "stream.bin"]);
      expect(await Promise.all(files.map(hexOf))).toEqual(Array(4).fill(bytes.toString("hex")));
    }
  });

  test("any name reads back as Telegram decodes it", async () => {
    const { client, calls } = await standIn(ok(true), { transport });
    const unit = fc.constantFrom(...'a ."%\\\r\n;é😀\0');
    const property = fc.asyncProperty(fc.string({ unit, minLength: 1 }), async (name) => {
      await client.invoke(sendDocument({ data: "x", name }));
      const [, written] = /name="document"; filename="([^"\\\r\n]*)"\r\n/.exec(calls.at(-1).body.toString());
      expect(decodeURIComponent(written)).toBe(name);
    });
    await fc.assert(property, { seed: 1, numRuns: 50 });
  });

  test("a source that fails is a plain error, is not retried, and no call arrives", async () => {
    const dir = await tempDir();
    const site = await standIn(raw(404));
    const { client, calls } = await standIn(ok(true), { transport });
    async function* breaking() {
      yield randomBytes(100_000);
      throw new Error("the tape snapped");
    }
    for (const [input, message] of [
      [{ path: join(dir, "missing.txt") }, /Cannot upload "missing.txt": ENOENT/],
      [{ path: dir }, /not a regular file/],
      [{ url: `${site.baseUrl}/gone` }, /answered 404/],
      [{ open: breaking, name: "a" }, /the tape snapped/],
      [{ open: () => 5, name: "a" }, /must return a stream/],
    ]) {
      const error = await failure(client.invoke(sendDocument(input), { retry: "patient" }));
      expect(error).toMatchObject({ name: "Error", message: expect.stringMatching(message) });
    }
    expect(calls).toEqual([]);
  });

  test("a file that grows under way is not sent cut", async () => {
    const path = join(await tempDir(), "log.txt");
    await writeFile(path, "one");
    const { client, calls } = await standIn(ok(true), { transport });
    const open = () => {
      appendFileSync(path, "two");
      return Readable.from(["x"]);
    };
    const request = { chat_id: 1, thumbnail: upload({ open, name: "t" }), document: upload({ path }) };
    await expect(client.invoke({ op: "sendDocument", request })).rejects.toThrow("changed size");
    expect(calls).toEqual([]);
  });

  test("a used stream is not sent again as an empty file", async () => {
    const { client, calls } = await standIn(badGateway, { transport });
    const stream = Readable.from(["once"]);
    await expect(client.invoke(sendDocument({ open: () => stream, name: "a" }))).rejects.toThrow("already read");
    expect(calls).toHaveLength(1);
  });

  test("an upload outlasts the timeout while it moves, and is closed when it stalls", async () => {
    const { client } = await standIn(ok(true), { transport });
    async function* trickle() {
      for (let i = 0; i < 60; i++) yield await sleep(25, Buffer.from("x"));
    }
    const slow = sendDocument({ open: trickle, name: "a" });
    expect(await client.invoke(slow, { retry: "none", timeoutMs: 1000 })).toBe(true);

    const opened = [];
    const stalled = sendDocument({ open: () => opened[opened.push(new PassThrough()) - 1], name: "a" });
    await expect(client.invoke(stalled, { retry: "none", timeoutMs: 200 })).rejects.toThrow("timed out");
    await expect.poll(() => opened.every((stream) => stream.destroyed)).toBe(true);
  });

  test("a refusal that comes before the end of the upload stops it", async () => {
    const baseUrl = await listen(createServer((req, res) => req.once("data", () => setTimeout(raw(413), 50, res))));
    const endless = new PassThrough();
    endless.write(randomBytes(100_000));
    const sending = makeClient({ token: TOKEN, baseUrl, transport }).invoke(
      sendDocument({ open: () => endless, name: "a" }),
    );
    expect(await failure(sending)).toMatchObject({ code: 413 });
    await expect.poll(() => endless.destroyed).toBe(true);
  });
});

test("a path is made absolute at once", () => {
  expect(upload({ path: "a/cat.jpg" })).toMatchObject({ source: { path: resolve("a/cat.jpg") }, name: "cat.jpg" });
});

test("JSON that looks like an upload stays JSON", async () => {
  const { client, calls } = await standIn(ok(true));
  const lookalike = JSON.parse(JSON.stringify(sendDocument({ path: "package.json" })));
  await client.invoke(lookalike);
  expect(JSON.parse(calls[0].body)).toEqual(lookalike.request);
});

test.each([
  ["cat.jpg", "exactly one"],
  [{ path: "a", url: "http://127.0.0.1/" }, "path and url"],
  [{ path: "" }, "`path`"],
  [{ data: [1], name: "a" }, "`data`"],
  [{ data: "x" }, "`name`"],
  [{ url: "file:///a.txt" }, "`url`"],
  [{ open: {}, name: "a" }, "`open`"],
])("upload(%j) is refused", (input, message) => {
  expect(() => upload(input)).toThrow(message);
});

test("a path may be a file URL, and data an ArrayBuffer", async () => {
  const { client, calls } = await standIn(ok(true));
  await client.invoke(sendDocument({ path: new URL(import.meta.url) }));
  await client.invoke(sendDocument({ data: Uint8Array.of(1, 2).buffer, name: "a" }));
  const [own, bytes] = await Promise.all(calls.map(async (call) => (await formOf(call)).get("document")));
  expect([own.name, await hexOf(bytes)]).toEqual(["upload.test.ts", "0102"]);
});

test("a fmt value is not sent as the JSON of a caption", async () => {
  const { client, calls } = await standIn(ok(true));
  const call = { op: "sendPhoto", request: { chat_id: 1, photo: "id", caption: bold("hi") } };
  await expect(client.invoke(call)).rejects.toThrow(/request\.caption is a fmt value/);
  expect(calls).toEqual([]);
});
