import { readEdn } from "tg-ring";
import { afterAll, expect, test } from "vitest";
import { startCluster } from "../../storage/postgres/cluster.js";
import { setCounterStage } from "./stage.js";

const CHATS = 200;
const UPDATES_A_LIFE = 300;
/** With KILLS=10, every set-up gets the whole run. */
const FEW = Number(process.env.KILLS ?? 2);

const cluster = await startCluster();
afterAll(cluster.stop);

test.each([
  { setUp: "by poll", kills: 10 },
  { setUp: "by webhook", kills: FEW, byWebhook: true },
  { setUp: "beside SQLite, by poll", kills: FEW, withSqlite: true },
  { setUp: "beside SQLite, by webhook", kills: FEW, withSqlite: true, byWebhook: true },
  { setUp: "beside PostgreSQL", kills: FEW, withPostgres: true },
  { setUp: "behind a plain wrapper", kills: FEW, isWrapped: true },
])(
  "a counter in a file, $setUp, killed $kills times, has no count wrong and no update unanswered",
  { timeout: 600_000 },
  async ({ setUp: _, kills, withPostgres, ...settings }) => {
    const pgUrl = withPostgres ? await cluster.freshUrl() : undefined;
    const { say, killAt, finish, counts, ednPath, text, errors } = await setCounterStage({ ...settings, ...{ pgUrl } });
    const answered = new Set();
    for (let life = 0; life < kills; life++) {
      const first = life * UPDATES_A_LIFE;
      for (let n = first; n < first + UPDATES_A_LIFE; n++) say(1 + (n % CHATS), "one more");
      const last = first + 1 + ((40 + life * 127) % UPDATES_A_LIFE);
      await killAt("sendMessage", (params) => answered.add(params.text).size >= last);
    }
    expect([await finish(), errors]).toEqual([[], []]);

    const each = (kills * UPDATES_A_LIFE) / CHATS;
    const chats = Array.from({ length: CHATS }, (_, index) => index + 1);
    expect(readEdn(ednPath)).toEqual(Object.fromEntries(chats.map((chat) => [chat, each])));
    expect(chats.map(counts)).toEqual(chats.map(() => chats.slice(0, each)));
    expect(text()).not.toContain(";");
  },
);
