// Someone who has asked to join a group cannot see it, so a scene that their request starts runs in their private chat.
import type { AnyResponse, AppRequest, Update } from "../../src/core.js";

/** `request` as if it came from the applicant's private chat, under which the scene's progress and timer are kept. */
export function inApplicantsChat(request: AppRequest): AppRequest {
  const join = request.update.chat_join_request;
  if (!join) return request;
  const chat = { id: join.user_chat_id, type: "private", first_name: join.from.first_name };
  return { ...request, update: { ...request.update, chat_join_request: { ...join, chat: chat as never } } };
}

/** Readdresses what a step would send to the group. Other calls, such as `approveJoin`, keep the group's id. */
export function toApplicant({ chat_join_request: join }: Update, response: AnyResponse): AnyResponse {
  if (!join) return response;
  const readdress = <Call extends AnyResponse>(call: Call): Call =>
    call.op?.startsWith("send") && Object(call.request).chat_id === join.chat.id
      ? { ...call, request: { ...call.request, chat_id: join.user_chat_id } }
      : call;
  return readdress(response.ops ? { ...response, ops: response.ops.map(readdress) } : response);
}
