import type { InlineQueryResult, InlineQueryResultArticle, LinkPreviewOptions, ParseMode } from "@grammyjs/types";
import type { Method, Op, Update } from "../api.js";
import { call, defined, type Extra, lacks, type Outcomes } from "./call.js";
import { checkBytes, checkLength, checkList, checkWebUrl, refuse } from "./check.js";
import { TEXT_LIMIT, type Text, visibleTextParams } from "./text.js";

/** Ends a pressed button's spinner, with a short notice if `text` is given. */
export function answerCallback(
  update: Update,
  text?: string,
  extra?: Extra<"answerCallbackQuery", "text">,
): Op<"answerCallbackQuery"> {
  const { id } = update?.callback_query ?? lacks("answerCallback", "a callback_query", update);
  if (text !== undefined) checkLength("answerCallback: text", text, 0, 200);
  return call("answerCallbackQuery", { callback_query_id: id, text }, extra);
}

export function answerInline(
  update: Update,
  results: readonly InlineQueryResult[],
  extra?: Extra<"answerInlineQuery", "results">,
): Op<"answerInlineQuery"> {
  const { id } = update?.inline_query ?? lacks("answerInline", "an inline_query", update);
  checkList("answerInline: results", results, 0, 50);
  results.forEach((result, index) => {
    const field = `answerInline: results[${index}].id`;
    checkBytes(field, result?.id, 1, 64);
    const first = results.findIndex((other) => other.id === result.id);
    if (first < index) throw new TypeError(`${field} must be unique, but results[${first}] has it too.`);
  });
  if (extra?.next_offset !== undefined) checkBytes("answerInline: next_offset", extra.next_offset, 0, 64);
  const { web_app, start_parameter } = extra?.button ?? {};
  if (web_app) checkWebUrl("answerInline: button.web_app.url", web_app.url);
  if (start_parameter !== undefined && !/^[\w-]{1,64}$/.test(start_parameter)) {
    refuse("answerInline: button.start_parameter", "1 to 64 of A-Z, a-z, 0-9, _ and -", start_parameter);
  }
  return call("answerInlineQuery", { inline_query_id: id, results }, extra);
}

type ArticleExtra = Omit<InlineQueryResultArticle, "type" | "id" | "title" | "input_message_content"> & {
  parse_mode?: ParseMode;
  link_preview_options?: LinkPreviewOptions;
};

/** An inline result that sends `text` when it is chosen. */
export function article(id: string, title: string, text: Text, extra?: ArticleExtra): InlineQueryResultArticle {
  const { parse_mode, link_preview_options, ...rest } = extra ?? {};
  const { text: message_text, entities } = visibleTextParams("article: text", text, { parse_mode, max: TEXT_LIMIT });
  return {
    ...defined(rest),
    type: "article",
    id: checkBytes("article: id", id, 1, 64),
    title: checkLength("article: title", title, 1),
    input_message_content: defined({ message_text, entities, parse_mode, link_preview_options }),
  };
}

/** Answers a guest message with any inline result. For a text, `reply` does it. */
export function answerGuest(update: Update, result: InlineQueryResult, extra?: Outcomes): Op<"answerGuestQuery"> {
  const guest_query_id = update?.guest_message?.guest_query_id ?? lacks("answerGuest", "a guest_message", update);
  checkBytes("answerGuest: result.id", result?.id, 1, 64);
  return call("answerGuestQuery", { guest_query_id, result }, extra);
}

type JoinAnswer<M extends Method> = Op<M | "answerChatJoinRequestQuery">;

export function approveJoin(update: Update, extra?: Outcomes): JoinAnswer<"approveChatJoinRequest"> {
  return answerJoin("approve", update, extra) as JoinAnswer<"approveChatJoinRequest">;
}

export function declineJoin(update: Update, extra?: Outcomes): JoinAnswer<"declineChatJoinRequest"> {
  return answerJoin("decline", update, extra) as JoinAnswer<"declineChatJoinRequest">;
}

function answerJoin(result: "approve" | "decline", update: Update, extra?: Outcomes): Op {
  const { chat, from, query_id } = update?.chat_join_request ?? lacks(`${result}Join`, "a chat_join_request", update);
  // A bot that is assigned to screen a chat's requests is asked by a query, and has to answer that.
  if (query_id) return call("answerChatJoinRequestQuery", { chat_join_request_query_id: query_id, result }, extra);
  return call(`${result}ChatJoinRequest`, { chat_id: chat.id, user_id: from.id }, extra);
}
