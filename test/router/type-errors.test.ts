// What the compiler says about the usual mistakes in a route.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { root, tsc } from "../promises/build.js";

const WRONG_OP = '{ op: "sendMesage", request: { chat_id: 1, text: "a" } }';
const NO_TEXT = '{ op: "sendMessage", request: { chat_id: 1 } }';

const RESPONSES = [
  [WRONG_OP, "op 'sendMesage' is not a Bot API method"],
  [NO_TEXT, "the request of sendMessage lacks the key 'text'"],
  ['{ op: "sendMessage", request: { chat_id: 1, text: 1 } }', "has the wrong type for the key 'text'"],
  [`{ ops: [${NO_TEXT}] }`, "the request of sendMessage lacks the key 'text'"],
  ['{ setStore: { n: "1" } }', "setStore has the wrong type for the key 'n'"],
  ["{ setSession: { nick: 1 } }", "setSession lacks the key 'city'"],
];

const TARGETS = [
  (response) => response,
  (response) => `() => (${response})`,
  (response) => `async ({ update }) => { console.log(update); return ${response}; }`,
  (response) => `{ adminOnly: true, handler: ({ update }) => (${response}) }`,
];

const GOOD = "({ update }) => reply(update, update.message.chat.type)";

// The faulty route is alone on the second line.
const inList = (target) => `makeApp([["/a", ${GOOD}],\n["/b", ${target}],\n["/c", ${GOOD}]], options);`;

const CASES = [
  ...RESPONSES.flatMap(([response, words]) => TARGETS.map((target) => [inList(target(response)), words])),
  [inList("() => ({ setStore: (old) => ({ m: old.n }) })"), "setStore lacks the key 'n'"],
  [inList('({ update }) => ({ ...reply(update, "a"), setStore: { n: "1" } })'), "for the key 'n'"],
  [inList('({ update }) => combine(reply(update, "a"), { setStore: { n: "1" } })'), "for the key 'n'"],
  [`makeApp([[on("text"), [["/a", ${GOOD}],\n["/b", ({ update }) => (${NO_TEXT})]\n]]]);`, "lacks the key 'text'"],
  [`makeApp([[on("text"), [["/a", ${GOOD}],\n["/b", () => (${WRONG_OP})]\n]]]);`, "'sendMesage'"],
  [`makeApp([[on("text"), { routes: [["/a", ${GOOD}],\n["/b", ${NO_TEXT}]\n] }]]);`, "lacks the key 'text'"],
  [`makeApp({ "/a": ${GOOD},\n"/b": ({ update }) => (${WRONG_OP}),\n}, options);`, "'sendMesage'"],
  [`defineRoutes()([["/a", ${GOOD}],\n["/b", () => (${NO_TEXT})],\n]);`, "lacks the key 'text'"],
];

const HEAD = `import { combine, defineRoutes, makeApp, on, reply, wrapAdmin, wrapLog } from "tg-ring";
const options = { store: { initial: { n: 0 } }, session: { initial: { city: "" } }, middleware: [wrapLog, wrapAdmin] as const };
`;

let errors;
beforeAll(() => {
  const folder = mkdtempSync(join(tmpdir(), "tg-ring-types-"));
  const compilerOptions = { typeRoots: [join(root, "node_modules/@types")] };
  const config = { extends: join(root, "tsconfig.json"), compilerOptions, include: ["."] };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config));
  for (const [index, [source]] of CASES.entries()) writeFileSync(join(folder, `${index}.mts`), HEAD + source);
  errors = tsc(folder).split(/\n(?=\S)/);
  rmSync(folder, { recursive: true });
});

test.each(CASES.map(([source, words], index) => [source.split("\n")[1], words, index]))(
  "%s gets one short error, at its route",
  (_, words, index) => {
    const own = errors.filter((error) => error.startsWith(`${index}.mts(`));
    expect(own).toEqual([expect.stringContaining(words)]);
    expect(own[0]).toMatch(/^\d+\.mts\(4,\d+\): error TS\d+: Type /);
    expect(own[0].length).toBeLessThan(700);
  },
);
