import fc from "fast-check";
import { action, makeApp, on, reply } from "tg-ring";
import * as v from "valibot";
import { expect, test } from "vitest";
import { z } from "zod";
import { ask, direct, press } from "./updates.js";

const vote = action("vote", z.object({ id: z.number() }));

test("any data comes back as it went in", () => {
  const any = action("any");
  const value = fc.oneof(fc.string({ unit: "binary" }), fc.double(), fc.bigInt(), fc.date({ noInvalidDate: true }));
  const data = fc.dictionary(fc.constantFrom("a", "$", "a:b", "constructor"), value, { noNullPrototype: true });
  fc.assert(
    fc.property(data, (sent) => {
      expect(ask(any.pressed, press(any.button("Go", sent).callback_data))).toEqual(sent);
    }),
    { seed: 1 },
  );
});

test("a press belongs to one action, and match is the schema's output", () => {
  const voter = action("voter", v.object({ page: v.optional(v.number(), 1) }));
  expect(voter.button("Go")).toEqual({ text: "Go", callback_data: "voter" });
  expect(ask(voter.pressed, press("voter"))).toEqual({ page: 1 });
  expect(ask(vote.pressed, press("voter"))).toBeFalsy();
  expect(ask(vote.pressed, { callback_query: { game_short_name: "vote" } })).toBeFalsy();
});

test.each(['vote:{"id":"7"}', "vote:{", "vote:null", "vote:7", "vote", 'vote:{"$":["nope",1]}'])(
  "the press %s gets a polite answer and reaches no handler",
  async (data) => {
    const answer = ({ update }) => reply(update, "reached");
    const routes = [
      [vote.pressed, answer],
      [on("callback_query"), answer],
    ];
    const { texts } = await direct(makeApp(routes, { notFound: answer }));
    expect(await texts(press(data))).toEqual(["Sorry, this button has expired."]);
  },
);

test("an asynchronous schema judges the press, and the answer can be set", async () => {
  const schema = z.object({ id: z.number() }).refine(async ({ id }) => id > 0);
  const pick = action("pick", schema, { staleText: ({ update }) => `No, ${update.callback_query.from.first_name}.` });
  const { texts } = await direct(makeApp([[pick.pressed, ({ update, match }) => reply(update, `Got ${match.id}`)]]));
  expect(await texts(press(pick.button("A", { id: 1 }).callback_data))).toEqual(["Got 1"]);
  expect(await texts(press(pick.button("B", { id: 0 }).callback_data))).toEqual(["No, Ada."]);
});

test("a button that could never be pressed is refused when it is made", () => {
  expect(() => vote.button("Yes", { id: "7" })).toThrow(/action "vote" fails its schema \(data\.id: /);
  expect(() => vote.button("Yes", 7)).toThrow(/takes an object/);
  expect(() => vote.button("", { id: 7 })).toThrow(/needs a text/);
  expect(() => action("any").button("Go", { run() {} })).toThrow(/run/);
  expect(() => action("a:b")).toThrow(/no ":"/);
});
