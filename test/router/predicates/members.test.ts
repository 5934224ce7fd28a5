import { and, command, makeApp, memberStatus, not, on } from "tg-ring";
import { expect, test } from "vitest";
import { ada, anonymous, ask, bob, connect, group, me, memberChange, message } from "./updates.js";

async function telegram(statuses) {
  const { tg, client, paramsOf } = await connect();
  tg.answer("getChatMember", ({ user_id }) => {
    if (!statuses[user_id]) throw new Error("user not found");
    return { status: statuses[user_id], user: { id: user_id } };
  });
  const check = (predicate, update, now = 0) => ask(predicate, update, { client, tx: { now } });
  return { tg, client, check, lookups: () => paramsOf("getChatMember") };
}

const inGroup = (from, text = "hi") => message(text, { from, chat: group });

test("admin is the creator or an administrator, and someone unknown has left", async () => {
  const { check } = await telegram({ 7: "creator", 8: "administrator", 9: "member" });
  const holders = (status) => Promise.all([7, 8, 9, 10].map((id) => check(memberStatus(status), inGroup({ id }))));
  expect(await holders("admin")).toEqual([true, true, false, false]);
  expect(await holders(["creator", "left"])).toEqual([true, false, false, true]);
});

test("one lookup serves a burst, is then answered at once, and expires", async () => {
  const { check, lookups } = await telegram({ 7: "creator" });
  const isAdmin = memberStatus("admin", { ttlMs: 1000 });
  await Promise.all([1, 2, 3].map(() => check(isAdmin, inGroup(ada))));
  expect(check(isAdmin, inGroup(ada), 999)).toBe(true);
  expect(lookups()).toHaveLength(1);
  await check(isAdmin, inGroup(ada), 1000);
  expect(lookups()).toHaveLength(2);
});

test("two bots that share a predicate do not share its answers", async () => {
  const [first, second] = [await telegram({ 7: "creator" }), await telegram({ 7: "member" })];
  const isAdmin = memberStatus("admin");
  expect([await first.check(isAdmin, inGroup(ada)), await second.check(isAdmin, inGroup(ada))]).toEqual([true, false]);
});

test("a demotion counts at once, even when an earlier route takes the news", async () => {
  const { client, lookups } = await telegram({ 7: "administrator" });
  const app = makeApp([
    [on("chat_member"), () => undefined],
    [and(command("ban"), memberStatus("admin")), () => ({ banned: true })],
  ]);
  expect(await app({ update: inGroup(ada, "/ban"), client })).toEqual({ banned: true });
  await app({ update: memberChange("chat_member", group, ada, "member", bob), client });
  expect(await app({ update: inGroup(ada, "/ban"), client })).toBeUndefined();
  expect(lookups()).toHaveLength(1);
});

test("the oldest answers are forgotten when there are too many", async () => {
  const { check, lookups } = await telegram({ 1: "member" });
  const isMember = memberStatus("member");
  for (let id = 1; id <= 25_000; id++) check(isMember, memberChange("chat_member", group, { id }, "member"));
  await check(isMember, inGroup({ id: 25_000 }));
  await check(isMember, inGroup({ id: 1 }));
  expect(lookups().map(({ user_id }) => user_id)).toEqual([1]);
});

test("a failed lookup is an error, not a no, and is not remembered", async () => {
  const { tg, check } = await telegram({ 7: "creator" });
  const isPlainMember = not(memberStatus("admin"));
  tg.fault({ method: "getChatMember", status: 403, times: 1 });
  await expect(check(isPlainMember, inGroup(ada))).rejects.toMatchObject({ code: 403 });
  expect(await check(isPlainMember, inGroup(ada))).toBe(false);
});

test("private chats and placeholders need no lookup, unless another chat is named", async () => {
  const { check, lookups } = await telegram({ 7: "member", [anonymous.id]: "member" });
  expect(check(memberStatus("member"), message("hi"))).toBe(false);
  expect(check(memberStatus("member"), inGroup(anonymous))).toBe(false);
  expect(await check(memberStatus("member", { chat: "@news" }), message("hi"))).toBe(true);
  expect(lookups()).toEqual([{ chat_id: "@news", user_id: 7 }]);
});

test("bad arguments are refused", () => {
  expect(() => memberStatus("owner")).toThrow(/creator/);
  expect(() => memberStatus("admin", { ttlMs: -1 })).toThrow(/ttlMs/);
  expect(() => memberStatus("admin", { chat: "news" })).toThrow(/@username/);
});

test("nothing is asked about a chat that the bot is not in", async () => {
  const { check, lookups } = await telegram({ 7: "creator" });
  const updates = [
    memberChange("my_chat_member", group, me, "kicked", ada),
    message(undefined, { chat: group, left_chat_member: me }),
    message("hi", { chat: group, kind: "guest_message" }),
  ];
  expect(updates.map((update) => check(memberStatus("admin"), update))).toEqual([false, false, false]);
  expect(lookups()).toEqual([]);
});

test.each([true, false])(
  "a restricted user whose is_member is %s is restricted only if in the chat",
  async (is_member) => {
    const { tg, check } = await telegram({});
    tg.answer("getChatMember", { status: "restricted", is_member, user: ada });
    expect(await check(memberStatus("restricted"), inGroup(ada))).toBe(is_member);
    expect(await check(memberStatus("left"), inGroup(ada))).toBe(!is_member);
  },
);
