import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { app } from "../../examples/assistant.js";
import { said, start } from "../testing/kit/setup.js";
import { inProject, run } from "../testing/process.js";

beforeEach(() => {
  vi.stubEnv("OPENAI_API_KEY", "");
  vi.spyOn(console, "error").mockImplementation(() => {});
  return () => vi.unstubAllEnvs().restoreAllMocks();
});

const event = (chunk) => `data: ${JSON.stringify(chunk)}\r\n\r\n`;
const words = (content) => event({ choices: [{ delta: { content } }] });
const DONE = "data: [DONE]\n\n";

/** An OpenAI-compatible server. Each of `replies` answers one request, and the rest are told "Yes". */
async function startOnServer(...replies) {
  const requests = [];
  const server = createServer(async (request, response) => {
    requests.push({ url: request.url, key: request.headers.authorization, ...(await json(request)) });
    (replies.shift() ?? (() => response.end(words("Yes") + DONE)))(response);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  vi.stubEnv("OPENAI_BASE_URL", `http://127.0.0.1:${server.address().port}/v1/`);
  vi.stubEnv("OPENAI_API_KEY", "test-key");
  const { bot, ada } = await start(app, { logger: { debug() {}, info() {}, warn() {}, error() {} } });

  async function ask(text = "Well?") {
    await ada.send(text);
    await bot.idle();
    return said(ada).at(-1);
  }
  /** Uses them up. */
  async function answersLeft() {
    let count = 0;
    while ((await ask()) === "Yes") count++;
    return count;
  }
  return { bot, ada, requests, ask, answersLeft };
}

test("with no key and no token a stand-in answers at the terminal, and says what it is", async () => {
  const { code, lines } = await run("examples/assistant.ts", { input: "Why?\n", env: { OPENAI_API_KEY: "" } });
  expect([code, lines.join("\n")]).toEqual([0, expect.stringMatching(/stand-in, not a.*Question 1 was: Why\?$/s)]);
});

test("the server gets the key and the history, and its answer may be cut at any byte", async () => {
  const { ada, requests, ask } = await startOnServer(async (response) => {
    const body = `: ping\n\n${words("**Чай** ")}${words("😀")}${event({ choices: [] })}${DONE}`;
    for (const byte of Buffer.from(body)) await new Promise((written) => response.write(Buffer.of(byte), written));
    response.end();
  });
  expect(await ask("One")).toBe("Чай 😀");
  await ask("Two");
  expect(requests[1]).toMatchObject({ url: "/v1/chat/completions", key: "Bearer test-key", stream: true });
  expect(requests[1].messages).toEqual([
    { role: "user", content: "One" },
    { role: "assistant", content: "**Чай** 😀" },
    { role: "user", content: "Two" },
  ]);
  await ada.send("/start");
  await ask("Three");
  expect(requests[2].messages).toHaveLength(1);
});

test("/stop hangs up, keeps the half answer in the history, and gives back a question that waited", async () => {
  let closed;
  const { bot, ada, requests, answersLeft } = await startOnServer((response) => {
    closed = once(response, "close");
    response.write(words("Half"));
  });
  await ada.send("One");
  await ada.send("Two");
  await ada.waitFor("Half");
  await ada.send("/stop");
  await Promise.all([closed, bot.idle()]);
  expect(said(ada)).toEqual(["Half"]);
  expect(await answersLeft()).toBe(4);
  expect(requests[1].messages.map(({ content }) => content)).toEqual(["One", "Half", "Well?"]);
});

test("the quota comes back the next day, and Stars buy more", async () => {
  const { bot, ada, answersLeft } = await startOnServer();
  expect(await answersLeft()).toBe(5);
  expect(said(ada).at(-1)).toMatch(/all for today/);
  await bot.advance(86_400_000);
  await ada.send("/buy");
  expect(await ada.pay()).toMatchObject({ ok: true });
  expect(await answersLeft()).toBe(55);
});

test.each([
  ["a wrong key", (response) => response.writeHead(401).end("No")],
  ["an empty answer", (response) => response.end(DONE)],
])("%s is not retried, and not counted", async (_name, reply) => {
  const { ask, answersLeft } = await startOnServer(reply);
  expect(await ask()).toMatch(/not counted/);
  expect(await answersLeft()).toBe(5);
});

test.each([
  ["a 429", (response) => response.writeHead(429, { "retry-after": "30" }).end(), 30_000],
  ["a stream that ends early", (response) => response.end(words("Half")), 1_000],
  ["an error in the stream", (response) => response.end(event({ error: { message: "Busy" } }) + DONE), 1_000],
])("%s is retried, and counted once", async (_name, reply, waitMs) => {
  const { bot, ada, ask, requests, answersLeft } = await startOnServer(reply);
  await ask();
  await bot.advance(waitMs / 2);
  await bot.idle();
  expect(requests).toHaveLength(1);
  await bot.advance(waitMs / 2);
  await bot.idle();
  expect([said(ada), await answersLeft()]).toEqual([["Yes"], 4]);
});

test("the assistant template has the same model", () => {
  const read = (path) => readFileSync(inProject(path), "utf8");
  expect(read("src/cli/templates/assistant/src/model.ts")).toBe(read("examples/model.ts"));
});
