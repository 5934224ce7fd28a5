// What the page can ask a person to do. Each becomes a move, which can be both made and written down.
import { labelOf } from "../emulator/people/transcript.js";
import type { Participant } from "../emulator/people/types.js";
import { Refused } from "./errors.js";

export interface Move {
  make(person: Participant): Promise<unknown>;
  /** The same in a test. `who` names the person, and `bang` is "!" in TypeScript. */
  source(who: string, bang: string): string;
}

type Asked = Record<string, unknown>;

const quote = (value: unknown) => JSON.stringify(value);

export function textIn(asked: Asked, name: string): string {
  const value = asked?.[name];
  if (typeof value !== "string") throw new Refused(`"${name}" must be a string.`);
  return value;
}

function found<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new Refused(`That ${what} is no longer there.`);
  return value;
}

/** Counted from the end, a message is still found after the bot is changed to say more before it. */
function pointAt({ messages }: Participant, id: unknown) {
  const index = messages.findIndex(({ message_id }) => message_id === id);
  const place = index - messages.length;
  return {
    message: found(messages[index], "message"),
    in: (person: Participant) => found(person.messages.at(place), "message"),
    source: (who: string, bang: string) => `${who}.messages.at(${place})${bang}`,
  };
}

const keyAt = <Key>(rows: Key[][] | undefined, { row, column }: Asked) =>
  found(rows?.[Number(row)]?.[Number(column)], "button");

const newestButton = ({ messages }: Participant, label: string) =>
  messages
    .toReversed()
    .flatMap(({ reply_markup }) => reply_markup?.inline_keyboard.flat() ?? [])
    .find(({ text }) => text === label);

const plain = (method: "send" | "press" | "inline" | "choose", text: string): Move => ({
  make: (person) => person[method](text),
  source: (who) => `${who}.${method}(${quote(text)})`,
});

function press(person: Participant, asked: Asked): Move {
  const target = pointAt(person, asked.message);
  const button = keyAt(target.message.reply_markup?.inline_keyboard, asked);
  if (newestButton(person, button.text) === button) return plain("press", button.text);
  const [row, column] = [Number(asked.row), Number(asked.column)];
  return {
    make: (person) => person.press(button.text, { message: target.in(person), row, column }),
    source: (who) =>
      `${who}.press(${quote(button.text)}, { message: ${target.source(who, "")}, row: ${row}, column: ${column} })`,
  };
}

function bytesSource(data: Buffer): string {
  const text = data.toString();
  return Buffer.from(text).equals(data) ? quote(text) : `Buffer.from("${data.toString("base64")}", "base64")`;
}

function attach(_: Participant, asked: Asked): Move {
  if (!Array.isArray(asked.files) || asked.files.length === 0) throw new Refused('"files" must list some files.');
  const files = asked.files.map((file, index) => ({
    data: Buffer.from(textIn(file, "base64"), "base64"),
    filename: textIn(file, "name"),
    caption: (index === 0 && textIn(asked, "caption")) || undefined,
  }));
  const kind = files.every(({ filename }) => /\.(png|jpe?g|webp)$/i.test(filename)) ? "photo" : "document";
  const item = ({ data, filename, caption }: (typeof files)[number]) =>
    `{ kind: "${kind}", filename: ${quote(filename)}, ${caption ? `caption: ${quote(caption)}, ` : ""}data: ${bytesSource(data)} }`;
  // An album of one is an ordinary message.
  return {
    make: (person) => person.sendAlbum(files.map((file) => ({ kind, ...file }))),
    source: (who) => `${who}.sendAlbum([${files.map(item).join(", ")}])`,
  };
}

const MOVES: Record<string, (person: Participant, asked: Asked) => Move> = {
  attach,
  press,
  inline: (_, asked) => plain("inline", textIn(asked, "query")),
  choose: (_, asked) => plain("choose", textIn(asked, "id")),
  key(person, asked) {
    const label = labelOf(keyAt(person.keyboard?.keyboard, asked));
    // `press` would take an inline button of the same label first.
    return plain(newestButton(person, label) ? "send" : "press", label);
  },
  send(person, asked) {
    const text = textIn(asked, "text");
    if (asked.replyTo === undefined) return plain("send", text);
    const parent = pointAt(person, asked.replyTo);
    return {
      make: (person) => person.send(text, { replyTo: parent.in(person) }),
      source: (who) => `${who}.send(${quote(text)}, { replyTo: ${parent.source(who, "")} })`,
    };
  },
  edit(person, asked) {
    const [target, text] = [pointAt(person, asked.message), textIn(asked, "text")];
    return {
      make: (person) => person.edit(target.in(person), text),
      source: (who, bang) => `${who}.edit(${target.source(who, bang)}, ${quote(text)})`,
    };
  },
  vote(person, asked) {
    const target = pointAt(person, asked.message);
    const { text } = found(target.message.poll?.options[Number(asked.option)], "option");
    return {
      make: (person) => person.vote(target.in(person), text),
      source: (who, bang) => `${who}.vote(${target.source(who, bang)}, ${quote(text)})`,
    };
  },
  pay(person, asked) {
    const target = pointAt(person, asked.message);
    return {
      make: (person) => person.pay(target.in(person)),
      source: (who) => `${who}.pay(${target.source(who, "")})`,
    };
  },
};

export function moveOf(person: Participant, asked: Asked): Move {
  const type = textIn(asked, "type");
  const build = Object.hasOwn(MOVES, type) ? MOVES[type] : undefined;
  if (!build) throw new Refused(`"type" must be one of ${Object.keys(MOVES).join(", ")}.`);
  return build(person, asked);
}
