import { type AppRequest, action, editKeyboard, inlineKeyboard, optional, userOf } from "../../src/core.js";
import { sentByUser } from "./incoming.js";
import { accept, type Question, type QuestionOptions, question } from "./questions.js";
import type { Prompt, SceneRequest } from "./types.js";

const choice = action<{ of: string; is: string | number }>("~choice");

/** A press on the buttons of any question, open or not. */
export const isChoice = ({ update }: AppRequest) => update.callback_query?.data?.startsWith(`${choice.name}:`);

type Choices = readonly (string | number)[] | Readonly<Record<string, string>>;
type Chosen<Among> = Among extends readonly (infer Value)[] ? Value : `${Exclude<keyof Among, symbol>}`;

/** Asks with buttons, and saves the value of the one pressed or typed. `choices` lists values, or maps them to labels. */
export function askChoice<Key extends string, const Among extends Choices>(
  key: Key,
  choices: Among,
  prompt?: Prompt,
  { hint = "Please choose one of the buttons.", columns }: QuestionOptions & { columns?: number } = {},
): NoInfer<Question<Key, Chosen<Among>>> {
  const options = Array.isArray(choices)
    ? choices.map((value) => ({ value, label: typeof value === "number" ? `${value}` : value }))
    : Object.entries(choices ?? {}).map(([value, label]) => ({ value, label }));
  if (typeof choices === "string" || options.length === 0 || options.some(({ label }) => typeof label !== "string")) {
    throw new TypeError(`The question "${key}" needs choices, such as ["Yes", "No"] or { s: "Small", l: "Large" }.`);
  }

  // With the user in it, nobody else in a group can answer with this question's buttons, and so take them away.
  const idOf = ({ scene, update }: SceneRequest) => `${scene.name}/${key}/${userOf(update)?.id}`;
  function keyboardOf(id: string) {
    const buttons = options.map(({ value, label }) => choice.button(label, { of: id, is: value }));
    return inlineKeyboard(buttons, { columns });
  }
  // A bad label or layout shows now, rather than in a dialogue.
  keyboardOf("");

  async function pressed(request: SceneRequest) {
    const data = await choice.pressed(request);
    return data && data.of === idOf(request) ? options.find(({ value }) => value === data.is) : undefined;
  }

  const typed = question(key, prompt, {
    hint,
    read: ({ text }) => options.find(({ label }) => label.toLowerCase() === text?.trim().toLowerCase()),
    keyboard: (request) => keyboardOf(idOf(request)),
  });

  async function handler(request: SceneRequest) {
    const chosen = !request.scene.firstVisit && (await pressed(request));
    if (!chosen) return typed.handler(request);
    return { ops: [optional(editKeyboard(request.update))], ...accept(key, chosen.value) };
  }
  const on = (request: SceneRequest) => sentByUser(request.update) ?? pressed(request);
  return { ...typed, on, handler } as Question<Key, Chosen<Among>>;
}
