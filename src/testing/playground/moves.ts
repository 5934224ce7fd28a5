// What the page can ask a person to do. Each becomes a move, which can be both made and written down.
import { isDeepStrictEqual } from "node:util";
import { labelOf } from "../emulator/people/transcript.js";
import type { Participant, ReplyOptions } from "../emulator/people/types.js";
import type { Seat } from "./cast.js";
import { Refused } from "./errors.js";

export interface Move {
  make(seat: Seat): Promise<unknown>;
  /** The same in a test. `bang` is "!" in TypeScript. */
  source(seat: Seat, bang: string): string;
  /** Set when `make` gives inline results, which no chat shows. */
  givesResults?: true;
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

/** The options of a message that may be a reply, and the last argument that says so in a test. */
function replying(person: Participant, { replyTo }: Asked) {
  if (replyTo === undefined) return { in: (): ReplyOptions => ({}), source: () => "" };
  if (replyTo === null) return { in: (): ReplyOptions => ({ replyTo }), source: () => ", { replyTo: null }" };
  const parent = pointAt(person, replyTo);
  return {
    in: (person: Participant): ReplyOptions => ({ replyTo: parent.in(person) }),
    source: (who: string) => `, { replyTo: ${parent.source(who, "")} }`,
  };
}

/** `key` is the button as the page showed it. The bot may since have put another in its place. */
function keyAt<Key>(rows: Key[][] | undefined, { row, column, key }: Asked): Key {
  const present = rows?.[Number(row)]?.[Number(column)];
  return found(key === undefined || isDeepStrictEqual(key, present) ? present : undefined, "button");
}

const newestButton = ({ messages }: Participant, label: string) =>
  messages
    .toReversed()
    .flatMap(({ reply_markup }) => reply_markup?.inline_keyboard.flat() ?? [])
    .find(({ text }) => text === label);

const pressLabel = (label: string): Move => ({
  make: ({ person }) => person.press(label),
  source: ({ source: who }) => `${who}.press(${quote(label)})`,
});

function press({ person }: Seat, asked: Asked): Move {
  const target = pointAt(person, asked.message);
  const button = keyAt(target.message.reply_markup?.inline_keyboard, asked);
  if (newestButton(person, button.text) === button) return pressLabel(button.text);
  const [row, column] = [Number(asked.row), Number(asked.column)];
  return {
    make: ({ person }) => person.press(button.text, { message: target.in(person), row, column }),
    source: ({ source: who }) =>
      `${who}.press(${quote(button.text)}, { message: ${target.source(who, "")}, row: ${row}, column: ${column} })`,
  };
}

function say(method: "send" | "choose", text: string, reply: ReturnType<typeof replying>): Move {
  return {
    make: ({ person }) => person[method](text, reply.in(person)),
    source: ({ source: who }) => `${who}.${method}(${quote(text)}${reply.source(who)})`,
  };
}

function bytesSource(data: Buffer): string {
  const text = data.toString();
  return Buffer.from(text).equals(data) ? quote(text) : `Buffer.from("${data.toString("base64")}", "base64")`;
}

function attach({ person }: Seat, asked: Asked): Move {
  if (!Array.isArray(asked.files) || asked.files.length === 0) throw new Refused('"files" must list some files.');
  const reply = replying(person, asked);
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
    make: ({ person }) =>
      person.sendAlbum(
        files.map((file) => ({ kind, ...file })),
        reply.in(person),
      ),
    source: ({ source: who }) => `${who}.sendAlbum([${files.map(item).join(", ")}]${reply.source(who)})`,
  };
}

const comeOrGo = (method: "join" | "leave") => (): Move => ({
  async make({ user, group }) {
    if (!group) throw new Refused(`There is only the group to ${method}.`);
    await user[method](group);
  },
  source: ({ userSource }) => `${userSource}.${method}(group)`,
});

const MOVES: Record<string, (seat: Seat, asked: Asked) => Move> = {
  attach,
  press,
  join: comeOrGo("join"),
  leave: comeOrGo("leave"),
  send: ({ person }, asked) => say("send", textIn(asked, "text"), replying(person, asked)),
  choose: ({ person }, asked) => say("choose", textIn(asked, "id"), replying(person, asked)),
  stop({ person }) {
    if (!person.draft?.can_stop) throw new Refused("There is no draft to stop.");
    return { make: ({ person }) => person.stopDraft(), source: ({ source: who }) => `${who}.stopDraft()` };
  },
  inline(_, asked) {
    const query = textIn(asked, "query");
    const offset = asked.offset === undefined ? "" : textIn(asked, "offset");
    return {
      make: ({ person }) => person.inline(query, { offset }),
      source: ({ source: who }) => `${who}.inline(${quote(query)}${offset && `, { offset: ${quote(offset)} }`})`,
      givesResults: true,
    };
  },
  key({ person }, asked) {
    const label = labelOf(keyAt(person.keyboard?.keyboard, asked));
    // `press` would take an inline button of the same label first.
    return newestButton(person, label) ? say("send", label, replying(person, {})) : pressLabel(label);
  },
  edit({ person }, asked) {
    const [target, text] = [pointAt(person, asked.message), textIn(asked, "text")];
    return {
      make: ({ person }) => person.edit(target.in(person), text),
      source: ({ source: who }, bang) => `${who}.edit(${target.source(who, bang)}, ${quote(text)})`,
    };
  },
  /** `option` is one index or a list of them. An empty list takes the vote back. */
  vote({ person }, asked) {
    const target = pointAt(person, asked.message);
    const texts = [asked.option]
      .flat()
      .map((index) => found(target.message.poll?.options[Number(index)], "option").text);
    return {
      make: ({ person }) => person.vote(target.in(person), ...texts),
      source: ({ source: who }, bang) => `${who}.vote(${[target.source(who, bang), ...texts.map(quote)].join(", ")})`,
    };
  },
  pay({ person }, asked) {
    const target = pointAt(person, asked.message);
    return {
      make: ({ person }) => person.pay(target.in(person)),
      source: ({ source: who }) => `${who}.pay(${target.source(who, "")})`,
    };
  },
};

export function moveOf(seat: Seat, asked: Asked): Move {
  const type = textIn(asked, "type");
  const build = Object.hasOwn(MOVES, type) ? MOVES[type] : undefined;
  if (!build) throw new Refused(`"type" must be one of ${Object.keys(MOVES).join(", ")}.`);
  return build(seat, asked);
}
