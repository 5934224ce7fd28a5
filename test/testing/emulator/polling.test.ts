import { expect, test } from "vitest";
import { setupWithClock } from "./setup.js";

async function withThree() {
  const context = await setupWithClock();
  const [first] = ["a", "b", "c"].map((text) => context.tg.push({ novelty: { text } }));
  const read = async (params?) => {
    context.advance(3000);
    return (await context.call("getUpdates", params)).map(({ novelty }) => novelty.text).join("");
  };
  return { ...context, first, read };
}

test("an offset confirms what is below it, unless it is out of range", async () => {
  const { first, read } = await withThree();
  expect(await read({ offset: first + 14 })).toBe("abc");
  expect(await read({ offset: first - 100_001 })).toBe("abc");
  expect(await read({ offset: first + 1, limit: 1 })).toBe("b");
  expect(await read()).toBe("bc");
  expect(await read({ offset: -1 })).toBe("c");
  expect(await read()).toBe("c");
});

test("repeating an offset within half a second gives one update", async () => {
  const { read, call, advance } = await withThree();
  await read();
  advance(499);
  expect(await call("getUpdates")).toHaveLength(1);
  advance(500);
  expect(await call("getUpdates")).toHaveLength(3);
});

test("with real delays, a repeated offset turns a short poll into a long one", async () => {
  const { ada, call, world } = await setupWithClock({ realDelays: true });
  await call("getUpdates");
  const poll = call("getUpdates");
  await expect.poll(() => world.polling.waiter).toBeDefined();
  await ada.send("hi");
  expect(await poll).toMatchObject([{ message: { text: "hi" } }]);
});

test("a second poll, or a webhook, ends a waiting poll with 409", async () => {
  const { call, world } = await setupWithClock();
  const first = call("getUpdates", { timeout: 50 });
  await expect.poll(() => world.polling.waiter).toBeDefined();
  const second = call("getUpdates", { timeout: 50 });
  expect(await first).toMatch(/^Conflict: terminated by other getUpdates request/);
  await call("setWebhook", { url: "https://bot.invalid/hook" });
  expect(await second).toBe("Conflict: terminated by setWebhook request");
  expect(await call("getUpdates")).toMatch(/^Conflict: can't use getUpdates method while webhook is active/);
});

test("allowed_updates is remembered, and filters as updates are queued", async () => {
  const { ada, call, updates } = await setupWithClock();
  const message = await ada.send("early");
  await ada.react(message, "👎");
  await call("getUpdates", { allowed_updates: ["message_reaction", "unknown"] });
  await ada.send("lost");
  await ada.react(message, "👍");
  expect(await updates()).toMatchObject([
    { message: { text: "early" } },
    { message_reaction: { old_reaction: [{ emoji: "👎" }], new_reaction: [{ emoji: "👍" }] } },
  ]);
});

test("updates expire by kind", async () => {
  const { tg, ada, advance, updates } = await setupWithClock();
  tg.push({ inline_query: { id: "1" } });
  await ada.send("kept");
  advance(31_000);
  expect(await updates()).toMatchObject([{ message: { text: "kept" } }]);
});

test("only the last hundred polls are recorded", async () => {
  const { tg, call, read } = await withThree();
  await call("getMe");
  for (let count = 0; count < 110; count++) await read();
  expect(tg.calls.map(({ method }) => method)).toEqual(["getMe", ...Array(100).fill("getUpdates")]);
});

test("stop drops a waiting poll", async () => {
  const { tg, call, world } = await setupWithClock();
  const dropped = expect(call("getUpdates", { timeout: 50 })).rejects.toThrow();
  await expect.poll(() => world.polling.waiter).toBeDefined();
  await tg.stop();
  await dropped;
  await expect.poll(() => world.polling.waiter).toBeUndefined();
});

test("a waiting poll gets an update whose id has started over, lower", async () => {
  const { tg, call, world } = await setupWithClock();
  const poll = call("getUpdates", { offset: tg.push({ novelty: {} }) + 1, timeout: 50 });
  await expect.poll(() => world.polling.waiter).toBeDefined();
  tg.push({ update_id: 5, novelty: {} });
  expect(await poll).toEqual([{ update_id: 5, novelty: {} }]);
});
