import { expect, test } from "vitest";
import { said, start } from "../testing/kit/setup.js";

process.env.ADMIN_IDS = "1001";
const { app } = await import("../../examples/admin.js");

const answerTo = (user, text) => user.send(text).then(() => said(user).at(-1));

test("only an admin changes the notice, and an admin can make another", async () => {
  const { ada, bob } = await start(app);
  expect(await answerTo(bob, "/set_notice Hi")).toMatch(/only for the bot's admins/);
  expect(await answerTo(bob, "/help")).not.toContain("/set_notice");
  expect(await answerTo(bob, "/id")).toBe(`Your id is ${bob.id}.`);
  await ada.send(`/admin_add ${bob.id}`);
  expect(await answerTo(bob, "/help")).toContain("/set_notice");
  expect(await answerTo(bob, "/set_notice Closed today")).toBe("Saved.");
  expect(await answerTo(ada, "/notice")).toBe("Closed today");
});
