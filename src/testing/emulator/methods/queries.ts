import type { Message } from "@grammyjs/types";
import { FILE_KINDS, fileContent, readFile } from "../files.js";
import { readInlineMarkup } from "../markup.js";
import { asParams, compact, type Fields, nested, type Params } from "../params.js";
import { badRequest } from "../refusal.js";
import { codePoints, readCaption, readText } from "../text/format.js";
import type { Methods, Query, QueryKind, World } from "../world.js";

const deadlineOf = (kind: QueryKind) => (kind === "pre_checkout_query" ? 10_000 : 15_000);

export const isExpired = (world: World, query: Query) => world.now() - query.at > deadlineOf(query.kind);

/** Only a query's first answer has any effect. */
export function answerQuery(world: World, params: Params, kind: QueryKind, answer: Fields): true {
  const query = world.queries.get(params.string(`${kind}_id`));
  if (query?.kind !== kind || isExpired(world, query)) {
    throw badRequest("query is too old and response timeout expired or query ID is invalid");
  }
  query.onAnswer(compact(answer));
  query.onAnswer = () => {};
  return true;
}

function resultBody(world: World, value: unknown): Partial<Message> {
  const result = nested(value, "inline query result");
  const type = result.required("type", "String");
  const input = result.optional("input_message_content", "Object");
  if (type === "article") result.required("title", "String");
  if (input?.message_text !== undefined) {
    return readText(world, asParams(nested(input, "input message content")), { name: "message_text" });
  }
  const { latitude, longitude, phone_number, first_name } = input ?? result.fields;
  if (latitude !== undefined) return { location: { latitude: Number(latitude), longitude: Number(longitude) } };
  if (phone_number) return { contact: { phone_number: String(phone_number), first_name: String(first_name) } };
  if (input || type === "game") return {};
  const kind = type.endsWith("gif") ? "animation" : FILE_KINDS.find((known) => known === type);
  if (!kind)
    throw result.fail(type === "article" ? "Input message content is not specified" : `type "${type}" is unsupported`);
  const params = asParams(result);
  const prefix = type.replace("mpeg4_gif", "mpeg4");
  const file = readFile(world, params, kind, params.string(`${prefix}_url`) ? `${prefix}_url` : `${prefix}_file_id`);
  return { ...fileContent(kind, file), ...readCaption(world, params) };
}

/** The message that choosing an inline result sends. Reading it also checks it. */
export const resultContent = (world: World, result: unknown): Partial<Message> => ({
  ...resultBody(world, result),
  reply_markup: readInlineMarkup(asParams(nested(result, "inline query result"))),
});

export const queryMethods: Methods = {
  answerCallbackQuery(world, params) {
    if (codePoints(params.string("text")) > 200) throw badRequest("MESSAGE_TOO_LONG");
    return answerQuery(world, params, "callback_query", {
      text: params.optional("text"),
      show_alert: params.boolean("show_alert") || undefined,
      url: params.optional("url"),
    });
  },

  answerInlineQuery(world, params) {
    const results = params.list("results", "inline query results");
    if (results.length > 50) throw badRequest("RESULTS_TOO_MUCH");
    const ids = results.map((result) => nested(result, "inline query result").required("id", "String"));
    if (ids.some((id) => !id || Buffer.byteLength(id) > 64)) throw badRequest("RESULT_ID_INVALID");
    if (new Set(ids).size < ids.length) throw badRequest("RESULT_ID_DUPLICATE");
    if (Buffer.byteLength(params.string("next_offset")) > 64) throw badRequest("NEXT_OFFSET_INVALID");
    for (const result of results) resultContent(world, result);
    return answerQuery(world, params, "inline_query", { results, nextOffset: params.optional("next_offset") });
  },
};
