import fc from "fast-check";
import { expect, test } from "vitest";
import { setup, setupWithClock } from "./setup.js";

test.each([
  ["/bot1:wrong/getMe", 401, "Unauthorized"],
  ["/botnocolon/getMe", 401, "Unauthorized: invalid token specified"],
  ["/bot01:a/getMe", 401, "Unauthorized: invalid token specified"],
  ["/botx:a/getMe", 421, "Misdirected Request: unallowed token specified"],
  ["/elsewhere", 404, "Not Found"],
])("%s is refused with %i", async (path, error_code, description) => {
  const { tg } = await setup();
  const response = await fetch(tg.url + path);
  expect([response.status, await response.json()]).toEqual([error_code, { ok: false, error_code, description }]);
});

test("query, form, JSON and multipart are one list, where the first of a name wins", async () => {
  const { tg, ada, request } = await setup();
  const fields = { chat_id: String(ada.id), text: "42" };
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) form.set(name, value);
  const headers = { "content-type": "application/json" };
  await request("SENDMESSAGE", { body: new URLSearchParams(fields) });
  await request("sendMessage", { body: form });
  await request("test/sendMessage?text=42", { headers, body: JSON.stringify({ chat_id: ada.id, text: "loses" }) });
  await request("sendMessage", { headers, body: `{"chat_id":${ada.id},"text":"42","parse_mode":oops` });
  expect(ada.messages.map(({ text }) => text)).toEqual(["42", "42", "42", "42"]);
  for (const call of tg.calls)
    expect(call).toMatchObject({ method: "sendMessage", params: { chat_id: ada.id, text: "42" } });
});

test("null is a word at the top level and an error inside an object", async () => {
  const { send } = await setup();
  expect(await send(null)).toMatchObject({ text: "null" });
  expect(await send("a", { parse_mode: null })).toBe("Bad Request: unsupported parse_mode");
  expect(await send("a", { reply_markup: null })).toBe("Bad Request: object expected as reply markup");
  expect(await send("a", { reply_markup: { inline_keyboard: [[{ text: "b", callback_data: "c", url: null }]] } })).toBe(
    `Bad Request: can't parse inline keyboard button: Field "url" must be of type String`,
  );
});

test("unreadable requests get a bare status", async () => {
  const { request, post } = await setup();
  const responses = [
    await request("getMe", { method: "PUT" }),
    await request("getMe", { headers: { "content-type": "multipart/form-data; boundary=b" }, body: "--b\r\ncut" }),
    await request("getMe", { headers: { "content-encoding": "br" }, body: "x" }),
    await post("sendMessage", { text: "x".repeat(2 ** 20) }),
  ];
  expect(responses.map(({ status }) => status)).toEqual([501, 400, 415, 413]);
  expect(await Promise.all(responses.map((response) => response.text()))).toEqual(["", "", "", ""]);
});

test.each([
  ["Zoë отчёт.pdf", "Zoë отчёт.pdf"],
  ["100%25 %22sure%22.txt", "100%  sure.txt"],
  ['a\\"b.txt', "a b.txt"],
  ["../up/notes.txt", "notes.txt"],
  [`${"x".repeat(70)}.txt`, `${"x".repeat(64)}.txt`],
  ["...", "file"],
])("an upload named %s arrives as %s", async (given, file_name) => {
  const { ada, request } = await setup();
  await request(`sendDocument?chat_id=${ada.id}`, {
    headers: { "content-type": "multipart/form-data; boundary=b" },
    body: `--b\r\nContent-Disposition: form-data; name="document"; filename="${given}"\r\n\r\nhi\r\n--b--\r\n`,
  });
  expect(ada.messages[0].document).toMatchObject({ file_name, file_size: 2 });
});

test("any bytes survive upload and download", async () => {
  const { tg, ada, request, call } = await setup();
  const roundTrip = async (bytes) => {
    const body = new FormData();
    body.set("part", new Blob([bytes]), "a.bin");
    await request(`sendDocument?chat_id=${ada.id}&document=attach://part`, { body });
    const { file_path } = await call("getFile", ada.messages.at(-1).document);
    const response = await fetch(`${tg.url}/file/bot${tg.token}/${file_path}`);
    expect(new Uint8Array(await response.arrayBuffer())).toEqual(bytes);
  };
  await fc.assert(fc.asyncProperty(fc.uint8Array({ minLength: 1 }), roundTrip), { seed: 1, numRuns: 20 });
});

test("a method that is not modelled says so, and can be supplied", async () => {
  const { tg, call } = await setup();
  expect(await call("getStickerSet")).toMatch(/does not model "getStickerSet".*answer\("getStickerSet"/);
  expect(await call("__proto__")).toMatch(/method not found/);
  tg.answer("getStickerSet", ({ name }) => ({ name }));
  expect(await call("getStickerSet", { name: "cats" })).toEqual({ name: "cats" });
});

test("faults hit the method and the number of calls that they name", async () => {
  const { tg, post, call } = await setup();
  tg.fault({ method: "getMe", times: 1, retryAfter: 7 });
  const lift = tg.fault({ method: "getMe", status: 502 });
  expect(await call("getMyCommands")).toEqual([]);
  const flooded = await post("getMe");
  expect(flooded.headers.get("retry-after")).toBe("7");
  expect(await flooded.json()).toMatchObject({ error_code: 429, parameters: { retry_after: 7 } });
  expect(await (await post("getMe")).text()).toMatch(/^<html>.*502 Bad Gateway/);
  lift();
  expect(await call("getMe")).toEqual(tg.me);
  expect(() => tg.fault({ method: "getMe" })).toThrow(/does nothing/);
});

test("a connection drops before or after its call is carried out, and a delay holds it", async () => {
  const { tg, ada, send } = await setup();
  tg.fault({ times: 1, drop: "before" });
  tg.fault({ times: 1, drop: "after" });
  await expect(send("lost")).rejects.toThrow();
  await expect(send("kept")).rejects.toThrow();
  const lift = tg.fault({ delay: Infinity });
  const held = send("late");
  await expect.poll(() => tg.calls.length).toBe(3);
  expect(ada.messages.map(({ text }) => text)).toEqual(["kept"]);
  lift();
  expect(await held).toMatchObject({ text: "late" });
});

test("flood limits, when asked for, say how long to wait", async () => {
  const { send, advance } = await setupWithClock({ floodLimits: true });
  for (const text of "abc") await send(text);
  expect(await send("d")).toBe("Too Many Requests: retry after 3");
  advance(3000);
  expect(await send("d")).toMatchObject({ text: "d" });
});

test("no parameters make a method fail inside the emulator", async () => {
  const { ada, answer } = await setup();
  const methods = "sendMessage sendPhoto sendMediaGroup sendInvoice sendPoll setMyCommands answerInlineQuery".split(
    " ",
  );
  const names = "text photo media prices options commands scope results entities reply_markup reply_parameters".split(
    " ",
  );
  const params = fc.dictionary(fc.constantFrom(...names), fc.jsonValue({ maxDepth: 3 }));
  const survives = async (method, given) => {
    expect((await answer(method, { chat_id: ada.id, text: "a", ...given })).error_code).not.toBe(500);
  };
  await fc.assert(fc.asyncProperty(fc.constantFrom(...methods), params, survives), { seed: 1, numRuns: 150 });
});
