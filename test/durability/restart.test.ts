import { writeFileSync } from "node:fs";
import { readEdn } from "tg-ring";
import { sqliteStorage } from "tg-ring/sqlite";
import { describe, expect, test } from "vitest";
import { tempPath } from "../serving.js";
import { BYTES, makeBot } from "./app.js";
import { setStage } from "./stage.js";

const saying = (wanted) => (params) => params.text === wanted;

describe("after kill -9, with a storage", () => {
  test("a response that was half sent goes on from the call in flight, ahead of the chat's next update", async () => {
    const { say, callsOf, runUntilCall, finishHere } = await setStage();
    say(1, "/three");
    say(1, "next");
    await runUntilCall("sendMessage", saying("second"));
    await finishHere();
    const sent = callsOf("sendMessage").map(({ params }) => params.text);
    expect(sent).toEqual(["/three:1", "second", "second", "third", "next:2"]);
  });

  test("a call that spends money is not repeated: it is reported and kept, with the calls after it", async () => {
    const { tg, say, texts, callsOf, errors, runUntilCall, finishHere } = await setStage();
    tg.answer("sendGift", true);
    say(1, "/gift");
    await runUntilCall("sendGift", () => true);
    const server = await finishHere();
    expect([callsOf("sendGift").length, texts(1)]).toEqual([1, ["/gift:1"]]);
    expect(errors).toMatchObject([{ message: expect.stringContaining("its fate is unknown") }]);
    expect(await server.parked()).toMatchObject([{ kind: "calls", ops: [{ op: "sendGift" }, { op: "sendMessage" }] }]);
  });

  test("uploads of bytes and paths are sent", async () => {
    const { say, callsOf, runUntilCall, finishHere } = await setStage();
    const path = tempPath("notes.txt");
    writeFileSync(path, "notes");
    say(1, `/files ${path}`);
    await runUntilCall("sendMessage", () => true);
    await finishHere();
    const files = callsOf("sendDocument").flatMap(({ params }) => Object.values(params).filter((part) => part.bytes));
    expect(files.map(({ filename, bytes }) => [filename, Buffer.from(bytes)])).toEqual([
      ["a", Buffer.from(BYTES)],
      ["notes.txt", Buffer.from("notes")],
    ]);
  });

  test("an upload of a stream is reported, and the chat goes on", async () => {
    const { say, texts, errors, runUntilCall, finishHere } = await setStage();
    say(1, "/stream");
    say(1, "next");
    await runUntilCall("sendMessage", () => true);
    const server = await finishHere();
    expect(errors).toMatchObject([{ message: expect.stringContaining("was a stream") }]);
    expect([texts(1).at(-1), await server.parked()]).toMatchObject(["next:2", [{ kind: "calls" }]]);
  });

  test("a timer that came due meanwhile fires once, and a later one waits", async () => {
    const { say, texts, runUntilCall, finishHere } = await setStage();
    say(1, "/remind");
    await runUntilCall("sendMessage", () => true, { clockOffsetMs: -2 * 3_600_000 });
    await (await finishHere()).stop();
    const server = await finishHere();
    expect(texts(1).filter((text) => text !== "/remind:1")).toEqual(["soon"]);
    expect(server.health().timers).toBe(1);
  });

  test("an update that keeps killing the process is set aside alone, and can be retried", async () => {
    const { say, texts, spawnBot, finishHere } = await setStage();
    const innocents = [1, 2, 3, 5, 6, 7];
    for (let chat = 1; chat <= 7; chat++) say(chat, chat === 4 ? "/poison" : "hello");
    say(4, "behind it");
    for (let death = 0; death < 8; death++) expect(await spawnBot().died).toBe("SIGKILL");

    const server = await finishHere();
    for (const chat of innocents) expect(new Set(texts(chat))).toEqual(new Set(["hello:1"]));
    expect(texts(4)).toEqual(["behind it:1"]);
    const parked = await server.parked();
    expect(parked).toMatchObject([{ kind: "update", update: { message: { text: "/poison" } } }]);

    expect([await server.retryParked(parked[0].id), await server.retryParked(parked[0].id)]).toEqual([true, false]);
    await expect.poll(() => texts(4)).toEqual(["behind it:1", "/poison:2"]);
    expect([await server.readStore(), await server.parked()]).toEqual([{ total: 8 }, []]);
  });

  test("a failed call whose report ends the process is parked, not tried again at every start", async () => {
    const { tg, say, callsOf, spawnBot, finishHere } = await setStage();
    tg.fault({ method: "sendMessage", status: 403 });
    say(1, "hello");
    await spawnBot({ diesOnError: true }).died;
    const server = await finishHere();
    expect([callsOf("sendMessage").length, await server.parked()]).toMatchObject([1, [{ kind: "calls" }]]);
  });
});

describe("after kill -9, without a storage", () => {
  test("state is gone, and the update that was cut off is handled again", async () => {
    const { say, texts, runUntilCall, finishHere } = await setStage();
    say(1, "/three");
    await runUntilCall("sendMessage", saying("second"), { dbPath: undefined });
    const before = texts(1).length;
    const server = await finishHere({});
    expect([texts(1).slice(before), await server.readStore()]).toEqual([["/three:1", "second", "third"], { total: 1 }]);
  });

  test.each([
    { kept: "alone", withDb: false },
    { kept: "beside a storage", withDb: true },
  ])("an EDN store, $kept, is saved before the first call, and changed once", async ({ withDb }) => {
    const ednPath = tempPath("bot.edn");
    const { say, dbPath, runUntilCall, finishHere } = await setStage();
    say(1, "hello");
    await runUntilCall("sendMessage", () => true, { ednPath, dbPath: withDb ? dbPath : undefined });
    expect(readEdn(ednPath)).toEqual({ total: 1 });
    await finishHere(withDb ? { storage: sqliteStorage(dbPath) } : {}, makeBot({ ednPath }));
    expect(readEdn(ednPath)).toEqual({ total: 1 });
  });
});

test("a program that never asks how its server ended exits with 1 when its token is revoked", async () => {
  const { tg, spawnBot } = await setStage();
  tg.fault({ method: "getUpdates", status: 401 });
  expect(await spawnBot().exitCode).toBe(1);
});
