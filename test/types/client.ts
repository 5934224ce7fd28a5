import type { Message, User } from "@grammyjs/types";
import { type Client, type Op, untyped, upload } from "tg-ring";

declare const client: Client;
declare const anyCall: Op;

export const me: User = await client.invoke({ op: "getMe" });
export const sent: Message.TextMessage = await client.invoke({
  op: "sendMessage",
  request: { chat_id: 1, text: "Hi", parse_mode: "HTML" },
});
export const count: number = await client.invoke({ op: "getChatMemberCount", request: { chat_id: 1 } });
export const newer: Op = untyped("sendHologram", { chat_id: 1 });

await client.invoke(anyCall);
await client.invoke({ op: "getUpdates" });
await client.invoke({
  op: "sendMediaGroup",
  request: { chat_id: 1, media: [{ type: "photo", media: upload({ path: "cat.jpg" }) }] },
});

// @ts-expect-error the result follows the op
export const wrong: string = await client.invoke({ op: "getMe" });
// @ts-expect-error an untyped result is unknown
export const unchecked: string = await client.invoke(untyped("getHologram"));
// @ts-expect-error no such method
await client.invoke({ op: "sendMesage", request: { chat_id: 1, text: "Hi" } });
// @ts-expect-error text is missing
await client.invoke({ op: "sendMessage", request: { chat_id: 1 } });
// @ts-expect-error the request is missing
await client.invoke({ op: "sendMessage" });
// @ts-expect-error no such parameter
await client.invoke({ op: "sendMessage", request: { chat_id: 1, text: "Hi", parseMode: "HTML" } });
// @ts-expect-error bytes need a name
upload({ data: new Uint8Array() });
