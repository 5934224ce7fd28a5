// A fault that will not pass fails only the job that meets it.
import { makeApp, reply, upload } from "tg-ring";
import { postgresStorage } from "tg-ring/postgres";
import { afterAll, describe, expect, test } from "vitest";
import { sql, startCluster } from "../storage/postgres/cluster.js";
import { STORAGES, setStage } from "./stage.js";
import { refusal, throttle } from "./telegram.js";

const cluster = await startCluster();
afterAll(() => cluster.stop());

const count = ({ update, session }) => ({ ...reply(update, `${session.n + 1}`), setSession: { n: session.n + 1 } });
const counter = (routes = []) => makeApp([...routes, [/./, count]], { session: { initial: { n: 0 } } });

/** A stage on a storage that outlives its server, with a way to edit that storage while none runs. */
async function setStored(where) {
  const url = where === "PostgreSQL" && (await cluster.freshUrl());
  const stage = setStage(url ? () => postgresStorage(url) : where);
  async function edit(statement) {
    await (url ? sql(url, statement.replace("update ", "update tg_ring.")) : stage.editFile(statement));
  }
  /** `expect.poll` moves a simulated clock on too. */
  return { ...stage, edit, until: (read) => expect.poll(read) };
}

describe.each(["SQLite", "PostgreSQL"])("on %s", (where) => {
  test("a session that cannot be decoded fails its own chat's update, which is kept", async () => {
    const { start, say, texts, edit, until, outwait } = await setStored(where);
    const first = await start(counter());
    say(1, "a");
    await until(() => [texts(), first.health().backlog]).toEqual([["1"], 0]);
    await outwait(first.stop());
    await edit(`update state set value = '{"$":"no such type"' where key = 'session:1'`);

    const server = await start(counter());
    say(1, "b");
    say(2, "c");
    await until(server.failed).toMatchObject([{ reason: expect.stringContaining("session:1") }]);
    await until(() => texts(2)).toEqual(["1"]);
    expect(server.health()).toMatchObject({ ok: true, paused: false });
  });

  test.each(["body", "calls"])(
    "a job whose %s is damaged is set aside, can be listed, and its chat goes on",
    async (column) => {
      const { start, telegram, say, texts, edit, until, outwait } = await setStored(where);
      telegram.script = (method) => (method === "sendMessage" ? throttle(1) : undefined);
      const first = await start(counter());
      say(1, "a");
      say(1, "b");
      await until(first.health).toMatchObject({ backlog: 2, totals: { rateLimited: expect.toSatisfy((n) => n > 0) } });
      await outwait(first.stop());
      await edit(`update jobs set ${column} = '{"cut' where calls is not null`);

      telegram.script = () => {};
      const server = await start(counter());
      await until(texts).toEqual(["2"]);
      const parked = await server.parked();
      expect(parked).toMatchObject([{ kind: "update" }]);
      if (column === "body") await expect(server.retryParked(parked[0].id)).rejects.toThrow("can be dropped");
      expect([await outwait(server.dropParked(parked[0].id)), await server.parked()]).toEqual([true, []]);
    },
  );

  test("an error of any text is kept", async () => {
    const { start, say, until } = await setStored(where);
    const server = await start(counter([[/bad/, () => Promise.reject(new Error(`\0\ud800${"x".repeat(1e6)}`))]]));
    say(1, "bad");
    await until(server.failed).toMatchObject([{ reason: expect.stringMatching(/^.{1,3}x{3000,4000}$/s) }]);
  });

  test("jobs that wait out faults in the storage keep their count of them", async () => {
    const { start, telegram, say, texts, until } = await setStored(where);
    const verdicts = ["cut", throttle(1), "cut"];
    telegram.script = (method) => (method === "sendMessage" ? verdicts.shift() : undefined);
    const server = await start(counter());
    say(1, "a");
    say(1, "b");
    await until(texts).toEqual(["2"]);
    expect(await server.parked()).toMatchObject([{ ops: [{ request: { text: "1" } }] }]);
  });
});

describe.each(STORAGES)("on %s", (where) => {
  test("a response with more bytes than can be stored is refused, with the limit and a remedy", async () => {
    const { start, say, pass, texts } = setStage(where);
    const document = upload({ data: new Uint8Array(402_000_001), name: "a" });
    const server = await start(counter([[/big/, () => ({ op: "sendDocument", request: { chat_id: 1, document } })]]));
    for (const text of ["big", "next"]) say(1, text);
    await pass();
    const reason = expect.stringMatching(/402000000 bytes.*path/);
    expect([await server.failed(), texts()]).toMatchObject([[{ reason }], ["1"]]);
  });

  test.each([
    ["throws", () => JSON.parse("disk full")],
    ["rejects", () => Promise.reject(new Error("disk full"))],
  ])("a logger that %s does not end the server", async (_, log) => {
    const { start, telegram, say, pass, texts } = setStage(where);
    const verdicts = [refusal(500, "Oops"), refusal(403, "Forbidden")];
    telegram.script = (method) => (method === "sendMessage" ? verdicts.shift() : undefined);
    const logger = { debug: log, info: log, warn: log, error: log };
    const server = await start(counter([[/bad/, () => Promise.reject()]]), { logger, onError: undefined });
    for (const text of ["bad", "a", "b"]) say(1, text);
    await pass(1_000);
    expect([texts(), server.health()]).toMatchObject([["2"], { ok: true, failed: 1, parked: 1 }]);
  });
});

test("one chat's slow and huge upload leaves room for another's large response", async () => {
  const { start, telegram, say, pass, callsOf } = setStage("SQLite");
  telegram.script = (method) => (method === "sendVideo" ? new Promise(() => {}) : undefined);
  const file = (op, bytes) => () => ({
    op,
    request: { chat_id: 1, file: upload({ data: new Uint8Array(bytes), name: "a" }) },
  });
  await start(
    counter([
      [/huge/, file("sendVideo", 25e6)],
      [/large/, file("sendPhoto", 1e5)],
    ]),
  );
  for (const [chat, text] of ["huge", "large"].entries()) {
    say(chat + 1, text);
    await pass();
  }
  expect([callsOf("sendVideo").length, callsOf("sendPhoto").length]).toEqual([1, 1]);
});
