import { randomInt } from "node:crypto";
import type { LinkPreviewOptions, Location } from "@grammyjs/types";
import { countAction } from "../flood.js";
import { readTopic, sending } from "../outgoing.js";
import { compact, nested, Params } from "../params.js";
import { badRequest } from "../refusal.js";
import { writableRoom } from "../rooms.js";
import { readDraftText, readText } from "../text/format.js";
import type { Methods } from "../world.js";

const ACTIONS =
  /^(typing|choose_sticker|find_location|upload_(photo|document)|(record|upload)_(video|voice|video_note))$/;

const DICE_FACES = new Map([
  ["🎲", 6],
  ["🎯", 6],
  ["🎳", 6],
  ["🏀", 5],
  ["⚽", 5],
  ["🎰", 64],
]);

function readLocation(params: Params): Location {
  const [latitude = 0, longitude = 0] = ["latitude", "longitude"].map((name) => {
    if (!params.string(name)) throw badRequest(`${name} is empty`);
    return Number(params.string(name));
  });
  if (!(Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180)) throw badRequest("invalid location specified");
  return { latitude, longitude };
}

function readLinkPreview(params: Params): LinkPreviewOptions | undefined {
  const value = params.json("link_preview_options", "link preview options");
  if (value === undefined) return undefined;
  const options = nested(value, "link preview options");
  options.optional("is_disabled", "Boolean");
  options.optional("url", "String");
  return options.fields;
}

export const sendMethods: Methods = {
  sendMessage: sending((world, params) => ({
    ...readText(world, params),
    link_preview_options: readLinkPreview(params),
  })),

  sendLocation: sending((_, params) => ({ location: readLocation(params) })),

  sendVenue: sending((_, params) => {
    const location = readLocation(params);
    return { location, venue: { location, title: params.required("title"), address: params.required("address") } };
  }),

  sendContact: sending((_, params) => ({
    contact: compact({
      phone_number: params.required("phone_number"),
      first_name: params.required("first_name"),
      last_name: params.optional("last_name"),
    }),
  })),

  sendDice: sending((_, params) => {
    const emoji = params.optional("emoji") ?? "🎲";
    const faces = DICE_FACES.get(emoji);
    if (!faces) throw badRequest("invalid dice emoji specified");
    return { dice: { emoji, value: randomInt(faces) + 1 } };
  }),

  sendChatAction(world, params) {
    const name = params.string("action").toLowerCase();
    if (!ACTIONS.test(name)) throw badRequest("wrong parameter action in request");
    const room = writableRoom(world, params);
    const thread = readTopic(world, room, params);
    countAction(world, room);
    room.action = { name, at: world.now(), thread };
    return true;
  },

  sendMessageDraft(world, params) {
    const content = readDraftText(world, params);
    // Telegram ignores business_connection_id here, so the draft goes to the bot's own chat with that user.
    const room = writableRoom(world, new Params(new Map([["chat_id", params.string("chat_id")]])));
    if (room.chat.type !== "private") throw badRequest("TEXTDRAFT_PEER_INVALID");
    const topic = readTopic(world, room, params);
    const draft_id = params.integer("draft_id");
    if (draft_id === 0) throw badRequest("RANDOM_ID_INVALID");
    countAction(world, room);
    const draft = compact({ draft_id, ...content, can_stop: params.boolean("can_stop") });
    room.drafts.set(topic, { draft, at: world.now(), keepOnStop: params.boolean("keep_on_stop") });
    return true;
  },
};
