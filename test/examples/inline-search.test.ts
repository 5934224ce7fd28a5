import { STATUS_CODES } from "node:http";
import { expect, test } from "vitest";
import { app } from "../../examples/inline-search.js";
import { ada, serve } from "../router/predicates/updates.js";

test("a search finds by word, and scrolling reaches every status once", async () => {
  const { push, calls } = await serve(app);
  async function search(query, offset = "") {
    const count = calls().length;
    push({ inline_query: { id: `${count}`, from: ada, query, offset } });
    await expect.poll(() => calls()[count]?.result).toBe(true);
    return calls()[count].params;
  }
  expect((await search(" TEAPOT")).results.map(({ id }) => id)).toEqual(["418"]);

  const ids = [];
  let offset = "";
  do {
    const page = await search("", offset);
    ids.push(...page.results.map(({ id }) => id));
    offset = page.next_offset;
  } while (offset);
  expect(ids).toEqual(Object.keys(STATUS_CODES));
});
