import { makeApp, wrapInvoke, wrapTx, wrapUsers } from "tg-ring";
import { expect, test } from "vitest";
import { ada, anonymous, bob, direct, group, memberChange, message, serve } from "../router/predicates/updates.js";

const privateChat = { id: ada.id, type: "private", first_name: "Ada" };

test("the record follows a user's name, private chat and block", async () => {
  const seen = [];
  const notFound = ({ userRecord }) => void seen.push(userRecord);
  const { send } = await direct(makeApp([], { middleware: [wrapUsers], notFound }));
  const after = (update) => send(update).then(() => seen.at(-1));

  const first = await after(message("hi", { chat: group, from: { ...ada, language_code: "de" } }));
  const known = { id: 7, first_name: "Ada", username: "Ada_L", language_code: "de", firstSeen: expect.any(Date) };
  expect(first).toEqual({ ...known, started: false, blocked: false });
  expect(await after(memberChange("my_chat_member", group, ada, "kicked"))).toEqual(first);
  expect(await after(memberChange("my_chat_member", privateChat, ada, "kicked"))).toMatchObject({ blocked: true });
  expect(await after(message("hi", { chat: group }))).toMatchObject({ blocked: true });
  const renamed = { id: 7, first_name: "Countess" };
  expect(await after(message("hi", { from: renamed }))).toEqual({
    ...first,
    ...renamed,
    username: undefined,
    started: true,
  });
});

test("an unchanged user is not written again", async () => {
  const stored = [];
  const look = (handler) =>
    wrapTx(async (request) => {
      stored.push(await request.tx.read("user:7"));
      return handler(request);
    });
  const { send } = await direct(wrapInvoke(look(wrapUsers(() => {}))));
  for (const text of ["a", "b", "c"]) await send(message(text));
  expect(stored[1]).toMatchObject({ id: 7 });
  expect(stored[2]).toBe(stored[1]);
});

test("code outside lists everyone seen, and placeholders are no one", async () => {
  const { push, server } = await serve(makeApp([], { middleware: [wrapUsers] }));
  for (const from of [anonymous, ada, bob]) push(message("hi", { from, chat: group }));
  async function names() {
    const all = [];
    for await (const [, user] of server.entries("user:")) all.push(user.first_name);
    return all;
  }
  await expect.poll(names).toEqual(["Ada", "Bob"]);
});
