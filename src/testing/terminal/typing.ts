import { readFile } from "node:fs/promises";
import { basename } from "node:path";
import { labelOf } from "../emulator/people/transcript.js";
import type { InlineResult, Participant, Pressed } from "../emulator/people/types.js";

export const usage = (username: string) =>
  `Write a message, [label] to press a button, @${username} words to ask inline, or :file path to send a file.`;

function seesButton({ messages, keyboard }: Participant, label: string): boolean {
  const inline = messages.flatMap(({ reply_markup }) => reply_markup?.inline_keyboard.flat() ?? []);
  return [...inline, ...(keyboard?.keyboard.flat() ?? [])].some((button) => labelOf(button) === label);
}

const resultLines = (results: InlineResult[]) =>
  results.length === 0
    ? ["(no results)"]
    : results.map((result) => `(${result.type}) ${("title" in result && result.title) || result.id}`);

function pressedLines({ text, url, copied, checkout, results }: Pressed): string[] {
  const payment = checkout && (checkout.ok ? "(paid)" : `(declined) ${checkout.error}`);
  const lines = [text && `(toast) ${text}`, url && `(opens) ${url}`, copied && `(copied) ${copied}`, payment];
  return [...lines.flatMap((line) => line || []), ...(results ? resultLines(results) : [])];
}

/** Does what a typed line asks. Resolves to whatever the user is shown outside the chat. */
export async function enter(user: Participant, username: string, line: string): Promise<string[]> {
  const label = /^\[(.+)\]$/.exec(line)?.[1];
  if (label && seesButton(user, label)) return pressedLines(await user.press(label));
  if (label === "Stop" && user.draft?.can_stop) return user.stopDraft().then(() => []);

  const [first = ""] = line.split(" ", 1);
  const rest = line.slice(first.length).trim();
  if (first === `@${username}`) return resultLines(await user.inline(rest));
  if (first === ":file" && rest) await user.sendDocument(await readFile(rest), { filename: basename(rest) });
  else if (line) await user.send(line);
  return [];
}
