import { makeApp, reply, wrapAdmin, wrapLog } from "tg-ring";
import { ask, enterScene, scene, wrapScenes } from "tg-ring/scenes";
import { expect, test } from "vitest";
import { z } from "zod";
import { setUp } from "../../serving.js";

const form = scene("form", {
  steps: [ask("name", z.string(), "Name?")],
  routes: [["/hint", ({ update }) => reply(update, "Any name.")]],
  done() {},
});

test("inside a scene, admin commands are answered and the log names the app's own route", async () => {
  const { start, say, texts } = await setUp();
  const routes = [];
  const logger = { info: ({ route }) => routes.push(route) };
  const middleware = [
    [wrapScenes, [form]],
    [wrapLog, { logger }],
    [wrapAdmin, { admins: [1] }],
  ];
  await start(makeApp({ "/form": enterScene(form), "/admin_list": () => {} }, { middleware }));

  for (const text of ["/form", "/admin_list"]) say(1, text);

  await expect.poll(texts).toEqual(["Name?", "Admins: 1"]);
  expect(routes).toEqual([expect.stringContaining("/form"), expect.stringContaining("/admin_list")]);
});

test("entering a scene without wrapScenes is warned of", async () => {
  const { start, say, warnings } = await setUp();
  await start(makeApp({ "/form": enterScene(form) }));
  say(1, "/form");
  await expect.poll(() => warnings).toEqual([expect.stringContaining("no wrapScenes saw")]);
});
