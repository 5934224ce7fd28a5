import { randomBytes } from "node:crypto";
import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import {
  badGateway,
  failure,
  inTurn,
  ok,
  raw,
  refuse,
  SECRET,
  standIn,
  TOKEN,
  tempDir,
  transports,
} from "./stand-in.js";

const bytes = randomBytes(2_000_000);
const whole = raw(200, bytes);
const start = (res, then?) =>
  res.writeHead(200, { "content-length": bytes.length }).write(bytes.subarray(0, 999), then);
const cut = (res) => start(res, () => res.destroy());
const serving =
  (answer, file_path = "docs/a #1.bin") =>
  (res, call) =>
    (call.op === "getFile" ? ok({ file_path }) : answer)(res, call);
const isWhole = async (stream) => bytes.equals(Buffer.concat(await stream.toArray()));

describe.each(transports)("on $name", ({ transport }) => {
  test("a file comes as bytes, as a stream, to a path and as a link", async () => {
    const { client, baseUrl, calls } = await standIn(serving(whole), { transport });
    const path = join(await tempDir(), "new", "a.bin");
    expect(bytes.equals(await client.download("id"))).toBe(true);
    expect(await isWhole(await client.downloadStream("id"))).toBe(true);
    await client.downloadTo("id", path);
    expect(bytes.equals(await readFile(path))).toBe(true);
    expect(calls[1].url).toBe(`/file/bot${TOKEN}/docs/a%20%231.bin`);
    expect(await client.fileLink("id")).toBe(baseUrl + calls[1].url);
  });

  test("a download that is cut starts again", async () => {
    const { client } = await standIn(serving(inTurn(cut, badGateway, whole)), { transport });
    const path = join(await tempDir(), "a.bin");
    await client.downloadTo("id", path);
    expect(bytes.equals(await readFile(path))).toBe(true);
  });

  test("a failed download throws, and leaves the old file alone", async () => {
    const { client } = await standIn(serving(inTurn(cut, cut, refuse(404, "Not Found"))), { transport });
    const dir = await tempDir();
    await writeFile(join(dir, "a.bin"), "old");
    const errors = [
      await failure(client.downloadTo("id", join(dir, "a.bin"), { retry: "none" })),
      await failure(client.downloadStream("id").then(isWhole)),
      await failure(client.download("id")),
    ];
    expect(errors).toMatchObject([{ name: "NetworkError" }, { name: "NetworkError" }, { code: 404 }]);
    expect(inspect(errors, { depth: null })).not.toContain(SECRET);
    expect(await readdir(dir)).toEqual(["a.bin"]);
    expect(await readFile(join(dir, "a.bin"), "utf8")).toBe("old");
  });

  test("a slow reader holds the download back, and is not timed out", async () => {
    const { client } = await standIn(serving(whole), { transport });
    const stream = await client.downloadStream("id", { timeoutMs: 1000 });
    await sleep(1200);
    expect(stream.readableLength).toBeLessThan(bytes.length / 2);
    expect(await isWhole(stream)).toBe(true);
  });

  test("a server may hang up once it has sent what a slow reader has yet to read", async () => {
    const size = 256 * 1024;
    const thenHangUp = (res, { socket }) =>
      res.writeHead(200, { "content-length": size }).end(bytes.subarray(0, size), () => socket.end());
    const { client, calls } = await standIn(serving(thenHangUp), { transport });
    const stream = await client.downloadStream("id");
    await expect.poll(() => calls[1].socket.destroyed).toBe(true);
    expect(Buffer.concat(await stream.toArray()).length).toBe(size);
  });

  test("destroying the stream or aborting hangs up", async () => {
    const { client, calls } = await standIn(
      serving((res) => start(res)),
      { transport },
    );
    (await client.downloadStream("id")).destroy();
    await expect.poll(() => calls[1].socket.destroyed).toBe(true);
    const controller = new AbortController();
    const stream = await client.downloadStream("id", { signal: controller.signal });
    controller.abort(new Error("enough"));
    await expect(stream.toArray()).rejects.toThrow("enough");
    await expect.poll(() => calls[3].socket.destroyed).toBe(true);
  });
});

test("a local server's file is read from disk, and its path keeps the token to itself", async () => {
  const dir = join(await tempDir(), TOKEN);
  const path = join(dir, "a.bin");
  const { client } = await standIn(serving(raw(404), path));
  const missing = await failure(client.download("id"));
  expect(missing.message).toContain("ENOENT");
  await mkdir(dir);
  await writeFile(path, bytes);
  const stream = await client.downloadStream("id");
  expect(inspect([missing, stream], { depth: null })).not.toContain(SECRET);
  expect(await isWhole(stream)).toBe(true);
  expect(await client.fileLink("id")).toBe(pathToFileURL(path).href);
});

test.each(transports)("on $name, fileUrl fetches a local server's file from another host", async ({ transport }) => {
  const files = await standIn(inTurn(cut, whole));
  const fileUrl = (path) => `${files.baseUrl}${path.replace(`/data/${TOKEN}`, "")}?key=1`;
  const { client } = await standIn(serving(raw(404), `/data/${TOKEN}/docs/a #1.bin`), { transport, fileUrl });
  expect(bytes.equals(await client.download("id"))).toBe(true);
  expect(files.calls[1].url).toBe("/docs/a%20%231.bin?key=1");
  expect(await client.fileLink("id")).toBe(files.baseUrl + files.calls[1].url);
});

test("a fileUrl that gives no URL is explained", async () => {
  const { client } = await standIn(serving(whole), { fileUrl: (path) => path });
  await expect(client.download("id")).rejects.toThrow("`fileUrl` must return");
});

test("a missing id or file_path is explained", async () => {
  const { client } = await standIn(ok({}));
  await expect(client.download(undefined)).rejects.toThrow("needs a file id");
  await expect(client.download("id")).rejects.toThrow("no `file_path`");
});
