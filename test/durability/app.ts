// The bot that the durability tests kill.
import { Readable } from "node:stream";
import { event, makeApp, reply, upload } from "tg-ring";

const chatIdOf = ({ message, event }) => message?.chat.id ?? event.chat_id;

function count({ update, session }) {
  return {
    ...reply(update, `${update.message.text}:${session.n + 1}`),
    setSession: { n: session.n + 1 },
    setStore: ({ total }) => ({ total: total + 1 }),
  };
}

/** Counts, and then sends the calls that `makeOps` returns. */
const countThen = (makeOps) => (request) => ({ ...count(request), ops: makeOps(request.update, request.match.args) });

const sendFile = (update, file) => ({
  op: "sendDocument",
  request: { chat_id: chatIdOf(update), document: upload(file) },
});

export const BYTES = Uint8Array.from({ length: 256 }, (_, byte) => byte);

export function makeBot({ ednPath = undefined, onPoison = () => {} } = {}) {
  return makeApp(
    [
      ["/three", countThen((update) => [reply(update, "second"), reply(update, "third")])],
      [
        "/files",
        countThen((update, path) => [sendFile(update, { data: BYTES, name: "a" }), sendFile(update, { path })]),
      ],
      ["/stream", countThen((update) => [sendFile(update, { open: () => Readable.from([BYTES]), name: "s" })])],
      [
        "/gift",
        countThen((update) => [
          { op: "sendGift", request: { user_id: chatIdOf(update), gift_id: "rose" } },
          reply(update, "enjoy"),
        ]),
      ],
      [
        "/remind",
        (request) => ({
          ...count(request),
          schedule: [
            { name: "ring", data: "soon", afterMs: 3_600_000 },
            { name: "ring", data: "next year", afterMs: 365 * 86_400_000 },
          ],
        }),
      ],
      [event("ring"), ({ update }) => reply(update, update.event.data)],
      [
        "/poison",
        (request) => {
          onPoison();
          return count(request);
        },
      ],
      [/./, count],
    ],
    { session: { initial: { n: 0 } }, store: { initial: { total: 0 }, path: ednPath } },
  );
}
