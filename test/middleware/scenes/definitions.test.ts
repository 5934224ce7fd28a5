import {
  ask,
  askChoice,
  enterScene,
  goToStep,
  notify,
  saveAnswers,
  scene,
  screen,
  showScreen,
  wrapScenes,
  wrapScreens,
} from "tg-ring/scenes";
import { expect, test } from "vitest";
import { z } from "zod";
import { askName, form } from "./setup.js";

const nothing = () => {};

test.each([
  ["needs a name", () => scene("", { steps: [askName] })],
  ["needs `steps`", () => scene("a")],
  ["steps[1] is not a step", () => form({ steps: [askName, nothing] })],
  ['two steps named "name"', () => form({ steps: [askName, askName] })],
  ["has no prompt", () => form({ steps: [ask("a", z.string())] })],
  ['not "foto"', () => form({ steps: [{ name: "a", on: "foto", handler: nothing }] })],
  ['no option "timeout"', () => form({ timeout: 5 })],
  ["positive number", () => form({ timeoutMs: Number.NaN })],
  ["needs timeoutMs", () => form({ onTimeout: nothing })],
  ["done must be a handler", () => form({ done: "Thanks" })],
  ["must be a command", () => form({ routes: [["back", nothing]] })],
  ["Standard Schema", () => ask("age", "Your age?")],
  ["needs choices", () => askChoice("a", [], "Which?")],
  ["needs choices", () => askChoice("a", "Which?", ["Yes"])],
  ["needs choices", () => askChoice("a", [{ text: "Yes" }], "Which?")],
  ["given to enterScene", () => enterScene(undefined)],
  ["goToStep needs a name", () => goToStep(2)],
  ["object of answers", () => saveAnswers("age")],
  ["Write [wrapScenes, [", () => wrapScenes(nothing, form())],
  ["used twice", () => wrapScenes(nothing, [form(), form()])],
  ['no option "gone"', () => wrapScenes(nothing, [], { gone: "" })],
  ['cannot have ":"', () => screen("a:b")],
  ["Standard Schema", () => screen("a", nothing)],
  ["must be a function", () => screen("a").view({ text: "Hi" })],
  ["onInput must be a handler", () => screen("a").view(nothing, { onInput: true })],
  ["given to showScreen", () => showScreen(undefined)],
  ["positive number", () => notify("Hi", { expireMs: 0 })],
  ["Write [wrapScreens, [", () => wrapScreens(nothing, [screen("a")])],
])("a mistake is refused at once: %s", (words, mistake) => {
  expect(mistake).toThrow(words);
});
