import { expect, test } from "vitest";
import { bob, direct, message } from "../router/predicates/updates.js";

process.env.ADMIN_IDS = "7";
const { app } = await import("../../examples/admin.js");

test("only an admin changes the notice, and an admin can make another", async () => {
  const { texts } = await direct(app);
  const fromBob = async (text) => (await texts(message(text, { from: bob })))[0];
  expect(await fromBob("/set_notice Hi")).toMatch(/only for the bot's admins/);
  expect(await fromBob("/help")).not.toContain("/set_notice");
  expect(await fromBob("/id")).toBe("Your id is 8.");
  await texts(message("/admin_add 8"));
  expect(await fromBob("/help")).toContain("/set_notice");
  expect(await fromBob("/set_notice Closed today")).toBe("Saved.");
  expect(await texts(message("/notice"))).toEqual(["Closed today"]);
});
