// One process of the bot that fleet.ts runs.
import { writeSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { event, makeApp, makeClient, poll, reply, stopOnSignals, webhook } from "tg-ring";
import { postgresStorage } from "tg-ring/postgres";

const { name, baseUrl, token, database, secretToken, freezes } = JSON.parse(process.argv[2]);

async function note({ update, session, match }) {
  await sleep(50);
  return { ...reply(update, `${match.args} ${name}`), setSession: { notes: [...session.notes, match.args] } };
}

function count({ update, store }) {
  if (freezes) {
    writeSync(1, "freezing\n");
    process.kill(process.pid, "SIGSTOP");
  }
  return { ...reply(update, `${store.n + 1} ${name}`), setStore: { n: store.n + 1 } };
}

const app = makeApp(
  [
    ["/note", { handler: note, concurrent: true }],
    ["/count", count],
    ["/add", { handler: () => ({ setStore: ({ n }) => ({ n: n + 1 }) }), concurrent: true }],
    ["/remind", { handler: () => ({ schedule: [{ name: "ring", afterMs: 1000 }] }), concurrent: true }],
    [event("ring"), { handler: (request) => note({ ...request, match: { args: "ring" } }), concurrent: true }],
  ],
  { store: { initial: { n: 0 } }, session: { initial: { notes: [] } } },
);

const client = makeClient({ token, baseUrl });
const storage = postgresStorage(database);
const server = secretToken
  ? await webhook(client, app, { storage, secretToken, host: "127.0.0.1", port: 0 })
  : await poll(client, app, { storage });
stopOnSignals(server);

async function* upTo(last) {
  for (let chat = 1; chat <= last; chat++) yield chat;
}

// An iterable cannot be sent to a process, so a number stands for one.
process.on("message", async ({ ticket, method, argument }) => {
  const given = typeof argument.chats === "number" ? { ...argument, chats: upTo(argument.chats) } : argument;
  process.send({ ticket, result: await server[method](given).catch((error) => error.message) });
});
process.channel.unref();
console.log(`ready ${server.port ?? 0}`);
