import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { makePriceAlerts } from "../../examples/price-alerts.js";
import { said, start } from "../testing/kit/setup.js";

const [TICK, HOUR] = [300_000, 3_600_000];
const logger = { debug() {}, info() {}, warn() {}, error() {} };

async function startWithFeed() {
  const feed = { prices: { TEA: 10, RICE: 3 }, failures: 0, asked: 0, headers: {} };
  const server = createServer((_, response) => {
    feed.asked++;
    if (feed.failures-- > 0) response.writeHead(503, feed.headers).end();
    else response.end(JSON.stringify(feed.prices));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const people = await start(makePriceAlerts(`http://127.0.0.1:${server.address().port}`), { logger });
  const pass = (ms) => people.bot.advance(ms).then(people.bot.idle);
  return { ...people, feed, pass };
}

test("alerts fan out once, after the feed has failed twice and the bot has restarted", async () => {
  const { bot, ada, bob, feed, pass } = await startWithFeed();
  const eve = bot.user("Eve");
  for (const user of [ada, bob]) await user.send("/alert tea 12");
  await bob.send("/alert RICE 4");
  await eve.send("/alert TEA 99");
  await pass(TICK);

  Object.assign(feed, { prices: { TEA: 13, RICE: 5 }, failures: 2, asked: 0 });
  await pass(TICK);
  await bot.restart();
  for (const wait of [1_000, 2_000]) await pass(wait);
  expect(feed.asked).toBe(3);
  await pass(TICK);

  const alerts = [ada, bob, eve].map((user) =>
    said(user)
      .filter((text) => text.includes(" is at "))
      .sort(),
  );
  expect(alerts).toEqual([["TEA is at 13."], ["RICE is at 5.", "TEA is at 13."], []]);
});

test("a check that fails for good is kept, and the next one comes", async () => {
  const { bot, ada, feed, pass } = await startWithFeed();
  await ada.send("/alert TEA 1");
  feed.failures = 4;
  for (const wait of [TICK, 1_000, 2_000]) await pass(wait);
  await expect(pass(4_000)).rejects.toThrow("The feed answered 503.");
  expect(await bot.server.failed()).toMatchObject([{ kind: "task" }]);
  await pass(TICK);
  expect(said(ada).at(-1)).toBe("TEA is at 10.");
});

test("checks do not pile up while the feed asks for a long wait", async () => {
  const { bot, feed, pass } = await startWithFeed();
  Object.assign(feed, { failures: Infinity, headers: { "retry-after": "3600" } });
  for (let ticks = 0; ticks < 3; ticks++) await pass(TICK);
  expect([feed.asked, bot.tasks.length]).toEqual([3, 1]);
});

test("each user gets the digest at their own hour, until they end it", async () => {
  const { bot, ada, bob } = await startWithFeed();
  bot.supply("check", { prices: { TEA: 7 }, met: [] });
  await bot.advance(TICK);
  await ada.send("/digest 9 Asia/Tokyo");
  await bob.send("/digest 9 Mars/Olympus");
  await bob.send("/digest 18");
  await bot.advance(24 * HOUR);
  await bob.send("/digest off");
  await bot.advance(24 * HOUR);

  const hours = ({ messages }) =>
    messages
      .filter(({ text }) => text === "TEA: 7")
      .map(({ date }) => new Date(date * 1000).toISOString().slice(11, 16));
  expect([hours(ada), hours(bob), said(bob)[0]]).toEqual([
    ["00:00", "00:00"],
    ["18:00"],
    expect.stringContaining("Say when"),
  ]);
});

test("/stats counts every user's alerts", async () => {
  const { bot, ada, bob } = await startWithFeed();
  for (const text of ["/start", "/alert TEA 1", "/alert TEA 2", "/alert RICE 1", "/alert what"]) await ada.send(text);
  await bob.send("/alert TEA 1");
  await bob.send("/stats");
  await bot.idle();
  expect([said(ada)[0], said(bob).at(-1)]).toEqual([expect.stringContaining("/digest"), "Alerts: 3. Chats: 2."]);
});
