import { request } from "node:http";
import { expect, test } from "vitest";
import { botWith, project } from "./setup.js";

const SEND = JSON.stringify({ seat: "ada", type: "send", text: "hi" });
const JSON_TYPE = { "content-type": "application/json" };

/** `fetch` would not send these headers, nor leave the path as it is. */
const statusOf = (url: string, path: string, headers: object, body?: string) =>
  new Promise((resolve, reject) => {
    const options = { path, method: body === undefined ? "GET" : "POST", headers: { ...headers }, agent: false };
    request(url, options, (response) => resolve(response.destroy().statusCode))
      .on("error", reject)
      .end(body);
  });

test("only its own page can drive or read it, and bad requests are refused", async () => {
  const { url, view, act } = await project({ "bot.ts": botWith("") }).play();
  const { host, port } = new URL(url);

  for (const foreign of [
    { origin: "http://other.example" },
    { origin: "http://127.0.0.1:1" },
    { origin: "null" },
    { host: `other.example:${port}`, origin: `http://other.example:${port}` },
    { host: `localhost.other.example:${port}` },
    { "sec-fetch-site": "same-site" },
  ]) {
    expect(await statusOf(url, "/act", { ...JSON_TYPE, ...foreign }, SEND)).toBe(403);
    for (const path of ["/", "/events", "/files/any"]) expect(await statusOf(url, path, foreign)).toBe(403);
  }
  expect(await statusOf(url, "/act", { "content-type": "text/plain" }, SEND)).toBe(400);
  expect(await statusOf(url, "/act", { ...JSON_TYPE, "content-length": 2 ** 30 }, SEND)).toBe(400);
  for (const body of ["", "{", "null", "[]", "{}"]) expect(await statusOf(url, "/act", JSON_TYPE, body)).toBe(400);
  for (const path of ["/../index.ts", "/files/none", "/act"]) expect(await statusOf(url, path, {})).toBe(404);
  await expect(act({ type: "constructor" })).rejects.toThrow('"type" must be one of');
  await expect(act({ type: "press", message: 9 })).rejects.toThrow("That message is no longer there.");
  await expect(act({ type: "send", text: "a".repeat(5000) })).rejects.toThrow("at most 4096 characters");
  expect((await view()).seats[0].messages).toEqual([]);

  expect(await statusOf(url, "/", { "sec-fetch-site": "cross-site", "sec-fetch-dest": "document" })).toBe(200);
  expect(await statusOf(url, "/act", { ...JSON_TYPE, origin: `http://${host}` }, SEND)).toBe(200);
});

test("a file comes back as the same bytes, and never as a page", async () => {
  const { url, act, last } = await project({ "bot.ts": botWith("") }).play();
  const markup = "<script>document.title = 'ran'</script>";

  for (const name of ["a.html", "a.svg", "a.js"]) {
    await act({ type: "attach", caption: "", files: [{ name, base64: btoa(markup) }] });
    const response = await fetch(`${url}files/${(await last()).file.id}`);
    expect(await response.text()).toBe(markup);
    expect(Object.fromEntries(response.headers)).toMatchObject({
      "content-type": "application/octet-stream",
      "content-disposition": "attachment",
      "x-content-type-options": "nosniff",
    });
  }
});
