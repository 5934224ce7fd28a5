import { expect, test } from "vitest";
import { buttons, setup } from "./setup.js";

async function club(options = {}) {
  const { tg, ada, call, send } = await setup();
  const bob = tg.user("Bob");
  const group = tg.group("Club", { admins: [ada], members: [bob], bot: "administrator", supergroup: true, ...options });
  const there = { chat_id: group.id };
  const own = await bob.in(group).send("Mine");
  await send("Keys", { ...there, reply_markup: { keyboard: [["Tea"]] } });
  const poll = await call("sendPoll", { ...there, question: "Tea?", options: ["Yes", "No"] });
  const offer = await send("Press", { ...there, ...buttons({ text: "Go", callback_data: "go" }) });
  const moderate = (method, user = bob) => call(method, { ...there, user_id: user.id });
  return { ada, bob, group, own, poll, offer, moderate };
}

test.each([
  ["is banned from", ({ moderate }) => moderate("banChatMember")],
  ["has to join", ({ bob, group }) => bob.leave(group)],
])("someone who %s a group neither reads nor acts there, until they are back", async (reason, remove) => {
  const all = await club();
  const { bob, group, own, poll, offer, moderate } = all;
  const there = bob.in(group);
  await remove(all);
  expect([there.messages, there.keyboard]).toEqual([[], undefined]);
  for (const attempt of [
    () => there.edit(own, "Changed"),
    () => there.delete(own),
    () => there.press("Go"),
    () => there.press("Go", { message: offer }),
    () => there.react(offer, "👍"),
    () => there.vote(poll, "Yes"),
    () => there.inline(""),
    () => there.pay(),
  ]) {
    await expect(attempt()).rejects.toThrow(reason);
  }

  await moderate("unbanChatMember");
  await bob.join(group);
  expect((await there.edit(own, "Back")).text).toBe("Back");
});

test("a public group can be read from outside, but not by the banned", async () => {
  const { bob, group, moderate } = await club({ username: "club" });
  await bob.leave(group);
  expect(bob.in(group).messages).toEqual(group.messages);
  await moderate("banChatMember");
  expect(bob.in(group).messages).toEqual([]);
});

test("an owner who comes back is the owner", async () => {
  const { ada, group, moderate } = await club();
  await ada.leave(group);
  await ada.join(group);
  expect(await moderate("getChatMember", ada)).toMatchObject({ status: "creator" });
});
