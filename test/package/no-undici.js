// JavaScript, since the types of tg-ring/undici name undici's own Dispatcher, and undici is not installed here.
import assert from "node:assert/strict";
import { makeClient } from "tg-ring";
import { undiciTransport } from "tg-ring/undici";

const client = makeClient({ token: "1:a", baseUrl: "http://127.0.0.1:1", transport: undiciTransport() });
await assert.rejects(client.invoke({ op: "getMe" }), /npm install undici/);
