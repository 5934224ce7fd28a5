import { callbackData, makeApp, on, readEdn, reply, wrapAdmin } from "tg-ring";
import { expect, test } from "vitest";
import { ada, anonymous, bob, direct, group, message, press } from "../router/predicates/updates.js";
import { tempPath } from "../serving.js";

const DENIED = ["Sorry, this is only for the bot's admins."];
const say =
  (text) =>
  ({ update }) =>
    reply(update, text);
const secret = { adminOnly: true, handler: say("secret") };
const botWith = (options, routes = [["/secret", secret]]) =>
  direct(makeApp(routes, { middleware: [[wrapAdmin, options]] }));
const fromBob = (text, fields) => message(text, { from: bob, ...fields });

test("admins are added, listed and removed, though no route names the commands", async () => {
  const { texts } = await botWith({ admins: [ada.id] });
  expect(await texts(fromBob("/secret"))).toEqual(DENIED);
  expect(await texts(fromBob("/admin_add 8"))).toEqual(DENIED);
  expect(await texts(message("/admin_add 8"))).toEqual(["8 is now an admin."]);
  expect(await texts(message("/admin_add 8"))).toEqual(["8 is already an admin."]);
  expect(await texts(fromBob("/secret"))).toEqual(["secret"]);
  expect(await texts(fromBob("/admin_list"))).toEqual(["Admins: 7, 8"]);
  expect(await texts(fromBob("/admin_remove 7"))).toEqual(["7 is no longer an admin."]);
  expect(await texts(message("/secret"))).toEqual(DENIED);
  expect(await texts(fromBob("/admin_remove 8"))).toEqual(["8 is the last admin. Add another first."]);
});

test.each([undefined, { admins: [] }])("with the options %j no one is admitted", async (options) => {
  const { texts } = await botWith(options);
  expect([await texts(message("/secret")), await texts(message("/admin_add 7"))]).toEqual([DENIED, DENIED]);
});

test("a reply names its sender, unless that is a placeholder or only the start of a topic", async () => {
  const { texts } = await botWith({ admins: [ada.id] });
  const add = (replied, text = "/admin_add") => texts(message(text, { chat: group, reply_to_message: replied }));
  const usage = [expect.stringContaining("numeric id")];
  expect(await add({ from: anonymous })).toEqual(usage);
  expect(await add({ from: bob, forum_topic_created: {} })).toEqual(usage);
  for (const bad of ["@ada", "0", "-5", "1e3", "777000", "9".repeat(20)]) {
    expect(await add({ from: bob }, `/admin_add ${bad}`)).toEqual(usage);
  }
  expect(await add({ from: bob })).toEqual(["8 is now an admin."]);
});

test("a command beats a catch-all, and acts once after passthrough routes", async () => {
  const routes = [
    [on("text"), { passthrough: true, handler: say("logged") }],
    [on("text"), say("echo")],
  ];
  const { texts } = await botWith({ admins: [ada.id] }, routes);
  expect(await texts(message("/admin_add 8"))).toEqual(["logged", "8 is now an admin."]);
});

test("two admins who remove each other at once leave one", async () => {
  const { texts, paramsOf } = await botWith({ admins: [ada.id, bob.id] });
  await Promise.all([texts(message("/admin_remove 8")), texts(fromBob("/admin_remove 7"))]);
  expect(paramsOf("sendMessage").filter(({ text }) => text.includes("no longer"))).toHaveLength(1);
});

test("a refused press is answered, a group's talk is not, and the answer can be set", async () => {
  const routes = [
    [callbackData(), secret],
    [on("text"), secret],
  ];
  const { texts } = await botWith({}, routes);
  expect(await texts(press("a"))).toEqual(DENIED);
  expect(await texts(message("hello", { chat: group }))).toEqual([]);
  expect(await (await botWith({ denied: say("No") })).texts(message("/secret"))).toEqual(["No"]);
});

test.each([{ admins: ["7"] }, { admins: [anonymous.id] }, { admins: 7 }, { admin: [7] }, [7]])(
  "bad options are refused: %#",
  (options) => expect(() => wrapAdmin(() => {}, options)).toThrow(/numeric ids of real users/),
);

test("beside a store's file the list outlives the process, though setStore replaces the whole store", async () => {
  const options = { store: { path: tempPath("bot.edn") }, middleware: [[wrapAdmin, { admins: [7, 8] }]] };
  const routes = [["/reset", () => ({ setStore: {} })]];
  const before = await direct(makeApp(routes, options));
  for (const text of ["/admin_remove 8", "/admin_add 9", "/reset"]) await before.texts(message(text));

  const after = await direct(makeApp(routes, options));

  expect(await after.texts(message("/admin_list"))).toEqual(["Admins: 7, 9"]);
  expect(readEdn(`${options.store.path}.admins`)).toEqual([7, 9]);
});
