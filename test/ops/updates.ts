export const ada = { id: 7, is_bot: false, first_name: "Ada" };
export const direct = { id: 7, type: "private", first_name: "Ada" };
export const group = { id: -1001234567890, type: "supergroup", title: "Club" };

export const message = (fields = {}) => ({ message_id: 5, date: 1, chat: direct, from: ada, text: "hi", ...fields });
export const sent = (fields = {}, kind = "message") => ({ update_id: 1, [kind]: message(fields) });
export const pressed = (fields) => ({
  update_id: 1,
  callback_query: { id: "q", from: ada, chat_instance: "c", data: "d", ...fields },
});

export const plain = sent();
export const inTopic = sent({ chat: group, message_thread_id: 9, is_topic_message: true });
export const business = sent({ business_connection_id: "b" }, "business_message");
export const guest = sent({ chat: group, guest_query_id: "g" }, "guest_message");
export const ephemeral = sent({ chat: group, message_id: 0, ephemeral_message_id: 3 });
export const inaccessible = pressed({ message: { message_id: 5, date: 0, chat: group } });
export const inline = pressed({ inline_message_id: "i" });
export const ephemeralPress = pressed({
  message: message({ chat: group, message_id: 0, ephemeral_message_id: 3, receiver_user: ada }),
});
