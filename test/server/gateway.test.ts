// A gateway in front of the Bot API fails for a while, under both ways of taking updates.
import { createServer, request } from "node:http";
import { makeApp, makeClient, poll, reply, webhook } from "tg-ring";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { listen } from "../client/stand-in.js";
import { setUp } from "../serving.js";

const app = makeApp([[/./, ({ update }) => reply(update, `Got ${update.message.text}`)]]);
const WEBHOOK = { secretToken: "s", port: 0, host: "127.0.0.1" };

/** While `gateway.page(method)` gives a status, the gateway answers with a page and passes nothing on. */
async function behindGateway() {
  const tools = await setUp();
  const { tg, start } = tools;
  const gateway = { page: (_method) => undefined, pages: [] };
  const front = createServer((req, res) => {
    const method = req.url.split("/").at(-1);
    const status = gateway.page(method);
    if (status) return gateway.pages.push(method) && res.writeHead(status).end("<html>No</html>");
    const passed = request(tg.url + req.url, { method: req.method, headers: req.headers }, (answer) =>
      answer.pipe(res.writeHead(answer.statusCode, answer.headers)),
    );
    res.on("close", () => passed.destroy());
    req.pipe(passed.on("error", () => res.destroy()));
  });
  const client = makeClient({ token: tg.token, baseUrl: await listen(front) });
  // Waits between a call's tries are scaled by their jitter, so this makes them a hundredth.
  const random = vi.spyOn(Math, "random").mockReturnValue(-2.96);
  onTestFinished(() => random.mockRestore());

  async function serve(way, options = {}) {
    const given = way === webhook ? { ...WEBHOOK, ...options } : options;
    const server = await start(app, given, (_, ...rest) => way(client, ...rest));
    const hook = { url: `http://127.0.0.1:${server.port}/`, secret_token: "s" };
    if (way === webhook) await tools.client.invoke({ op: "setWebhook", request: hook });
    return server;
  }
  const pagesFor = (method) => gateway.pages.filter((paged) => paged === method).length;
  return { ...tools, gateway, front, serve, pagesFor };
}

describe.each([poll, webhook])("under $name", (way) => {
  test.each([401, 403, 404, 502])("%i pages cost no reply and no reader of a broadcast", async (status) => {
    const { tg, gateway, serve, pagesFor, texts, errors } = await behindGateway();
    const server = await serve(way);
    const [ada, bob] = [tg.user("Ada"), tg.user("Bob", { started: true })];
    await ada.send("one");
    await ada.waitFor("Got one");

    gateway.page = (method) => method === "sendMessage" && pagesFor(method) < 20 && status;
    await ada.send("two");
    await ada.waitFor("Got two");
    gateway.pages.length = 0;
    const news = { id: "news", chats: [bob.id], op: "sendMessage", request: { text: "News" } };
    expect(await server.broadcast(news)).toEqual({ sent: 1, failed: 0 });

    expect(pagesFor("sendMessage")).toBe(20);
    expect(texts()).toEqual(["Got one", "Got two", "News"]);
    expect(await server.broadcastProgress("news")).toMatchObject({ blocked: 0 });
    expect([await server.parked(), errors, server.health().state]).toEqual([[], [], "running"]);
  });

  test.each([401, 404])("a %i page for every call shows in health, and the bot goes on after it", async (status) => {
    const { tg, gateway, front, serve } = await behindGateway();
    const server = await serve(way);
    const ada = tg.user("Ada");
    gateway.page = () => status;
    front.closeAllConnections();
    await ada.send("one");
    await expect.poll(() => server.health().lastError?.message).toContain(`failed with ${status}`);
    expect(server.health().state).toBe("degraded");

    gateway.page = () => undefined;
    await ada.waitFor("Got one");
    await expect.poll(() => server.health().state).toBe("running");
  });

  test("a wrong baseUrl fails at the start", async () => {
    const { gateway, serve } = await behindGateway();
    gateway.page = () => 404;
    const options = way === webhook ? { url: "https://bot.example/" } : {};
    await expect(serve(way, options)).rejects.toMatchObject({ name: "TelegramError", code: 404 });
  });
});

test("a bot that started while its gateway was down outwaits the gateway's 404", async () => {
  const { tg, gateway, serve } = await behindGateway();
  gateway.page = () => [502, 404][gateway.pages.length];
  await serve(poll);
  await tg.user("Ada").send("one");
  await tg.user("Ada").waitFor("Got one");
});
