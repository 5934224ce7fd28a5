import fc from "fast-check";
import { and, chatType, command, hears, not, on, or } from "tg-ring";
import { expect, test } from "vitest";
import { ask, message } from "./updates.js";

test("and keeps the last match that says more than true, and or keeps the first", () => {
  expect(ask(and(chatType("private"), command("a"), on("text")), message("/a b"))).toEqual({ command: "a", args: "b" });
  expect(ask(and(command("a"), hears(/b/)), message("/a b"))[0]).toBe("b");
  expect(ask(or(command("x"), hears(/b/), command("a")), message("/a b"))[0]).toBe("b");
});

test("they agree with &&, || and !, ask no more than those do, and wait only if a part does", async () => {
  const answers = fc.array(fc.record({ value: fc.boolean(), late: fc.boolean() }), { minLength: 1, maxLength: 5 });
  const property = fc.asyncProperty(answers, fc.boolean(), async (parts, isAnd) => {
    const asked = [];
    const predicates = parts.map((part) => () => {
      asked.push(part);
      return part.late ? Promise.resolve(part.value) : part.value;
    });
    const decider = parts.findIndex(({ value }) => value !== isAnd);
    const answer = ask(not((isAnd ? and : or)(...predicates)), message("a"));

    expect(await answer).toBe(decider < 0 ? !isAnd : isAnd);
    expect(asked).toEqual(decider < 0 ? parts : parts.slice(0, decider + 1));
    expect(answer instanceof Promise).toBe(asked.some(({ late }) => late));
  });
  await fc.assert(property, { seed: 1 });
});

test("command names are kept through and and or, but not through not", () => {
  expect(and(chatType("group"), or(command(["a", "/b"]), command("a")), not(command("c"))).commands).toEqual([
    "a",
    "b",
  ]);
  expect(or(on("text"), on("photo")).commands).toBeUndefined();
});

test("route sugar is refused, with its spelling as a predicate", () => {
  expect(() => and("/start", on("text"))).toThrow(/command\("start"\)/);
  expect(() => or()).toThrow(/empty list/);
});
