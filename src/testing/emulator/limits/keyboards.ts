import { isFields } from "../params.js";
import { badRequest } from "../refusal.js";
import {
  all,
  between,
  bytes,
  characters,
  each,
  fields,
  https,
  must,
  oneOf,
  optional,
  type Rule,
  refusedAs,
} from "./rules.js";

const REQUESTS = ["request_users", "request_chat", "request_managed_bot"];
const PRIVATE_ONLY = [...REQUESTS, "request_contact", "request_location", "request_poll", "web_app"];

export const webApp = fields({ url: https });
const style = optional(oneOf("danger", "success", "primary"));

const buttonsOf = (rows: unknown) => (Array.isArray(rows) ? rows.flat().filter(isFields) : []);

const inPrivate = must("used in a private chat", (value, { chatType = "private" }) => !value || chatType === "private");

const holdsRights = (outer: unknown, inner: unknown) =>
  Object.entries(Object(inner)).every(([right, isNeeded]) => !isNeeded || Object(outer)[right]);

const inlineButton = fields({
  style,
  callback_data: refusedAs("BUTTON_DATA_INVALID", bytes(64)),
  web_app: all(webApp, refusedAs("BUTTON_TYPE_INVALID", inPrivate)),
  login_url: fields({ url: https }),
  copy_text: fields({ text: characters(1, 256) }),
  pay: must("on an invoice", (pay, { method }) => !pay || !method.startsWith("send") || method === "sendInvoice"),
});

const replyButton = all(
  fields(Object.fromEntries(PRIVATE_ONLY.map((name) => [name, inPrivate]))),
  fields({
    style,
    web_app: webApp,
    request_users: fields({ max_quantity: between(1, 10) }),
    request_poll: fields({ type: optional(oneOf("quiz", "regular")) }),
    request_chat: fields({
      user_administrator_rights: must("a superset of bot_administrator_rights", (rights, { siblings }) =>
        holdsRights(rights, siblings.bot_administrator_rights),
      ),
    }),
  }),
);

const firstOnly: Rule = (rows, path) => {
  if (!buttonsOf(rows).some((button, index) => index > 0 && (button.pay || button.callback_game))) return;
  throw badRequest(`a pay or game button must be the first one in "${path}"`);
};

const uniqueRequests = must("a keyboard that has each request_id once", (rows) => {
  const ids = buttonsOf(rows).flatMap((button) => REQUESTS.flatMap((name) => Object(button[name]).request_id ?? []));
  return new Set(ids).size === ids.length;
});

export const replyMarkup = fields({
  inline_keyboard: all(each(each(inlineButton)), firstOnly),
  keyboard: all(each(each(replyButton)), uniqueRequests),
  input_field_placeholder: characters(0, 64),
});

export const preparedButton = all(
  replyButton,
  must(`a button with one of ${REQUESTS.join(", ")}`, (button) => REQUESTS.some((name) => Object(button)[name])),
);
