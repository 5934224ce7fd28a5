// A bot whose whole state is in an EDN file: a count for each chat.
import { makeApp, reply, wrapAdmin } from "tg-ring";

/** Each text is new, so a reply that was decided twice shows. */
function count({ update, store, album = undefined }) {
  const { chat } = update.message;
  const n = (store[chat.id] ?? 0) + (album?.length ?? 1);
  return { ...reply(update, `${n} ${crypto.randomUUID()}`), setStore: { ...store, [chat.id]: n } };
}

const gift = ({ message }) => ({ op: "sendGift", request: { user_id: message.chat.id, gift_id: "rose" } });

function addOne({ update }) {
  const { id } = update.message.chat;
  return { ...reply(update, update.message.text), setStore: (old) => ({ ...old, [id]: (old[id] ?? 0) + 1 }) };
}

/** Where it `hangs`, /slow never ends. */
export function makeCounter({ ednPath, hangs = false, isWrapped = false }) {
  const app = makeApp(
    [
      ["/slow", { concurrent: true, handler: (request) => (hangs ? new Promise(() => {}) : addOne(request)) }],
      ["/gift", (request) => ({ ...count(request), ops: [gift(request.update)] })],
      ["/free", ({ update }) => gift(update)],
      [
        "/edit",
        (request) => {
          request.update.message.text = "edited by the handler";
          return count(request);
        },
      ],
      [({ update }) => !!update.message, count],
    ],
    { store: { path: ednPath }, middleware: [[wrapAdmin, { admins: [1] }]] },
  );
  return isWrapped ? (request) => app(request) : app;
}
