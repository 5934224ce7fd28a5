import { randomInt } from "node:crypto";
import type { LinkPreviewOptions, Location } from "@grammyjs/types";
import { readTopic, sending } from "../outgoing.js";
import { compact, nested, type Params } from "../params.js";
import { badRequest } from "../refusal.js";
import { writableRoom } from "../rooms.js";
import { readText } from "../text/format.js";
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
    room.action = { name, at: world.now(), thread: readTopic(world, room, params) };
    return true;
  },
};
