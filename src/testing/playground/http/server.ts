import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { isPlainObject } from "../../../values.js";
import { explain, Refused } from "../errors.js";
import type { Session } from "../session.js";
import { chatFile, readPage } from "./content.js";
import { streamViews } from "./events.js";
import { isForeign, SAFE_HEADERS } from "./guard.js";

const USUAL_PORT = 4646;
// The page takes 10 MB of files, and sends them as base64.
const MOST_BYTES = 14 * 2 ** 20;

async function readJson(request: IncomingMessage): Promise<Record<string, unknown>> {
  // A form on another site cannot send this type.
  if (request.headers["content-type"] !== "application/json") throw new Refused("Send the body as application/json.");
  if (!(Number(request.headers["content-length"]) <= MOST_BYTES)) {
    throw new Refused("Send a body of at most 14 MB, with a Content-Length.");
  }
  const text = Buffer.concat(await request.toArray()).toString();
  try {
    const body: unknown = JSON.parse(text);
    if (isPlainObject(body)) return body;
  } catch {
    // Refused below.
  }
  throw new Refused("The body must be a JSON object.");
}

const say = (response: ServerResponse, status: number, text: string) =>
  void response.writeHead(status, { "content-type": "text/plain; charset=utf-8" }).end(text);

/** Serves the page on loopback, and resolves to its URL. Without a `port`, a busy usual one gives way to any. */
export async function serve(session: Session, port?: number): Promise<string> {
  const page = readPage();

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (isForeign(request)) return say(response, 403, "The playground answers only its own page, on localhost.");
    const [path = ""] = (request.url ?? "").split("?");
    const name = path.slice(1);
    if (request.method === "POST" && Object.hasOwn(session.commands, name)) {
      const result = await session.commands[name]?.(await readJson(request));
      return void response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(result ?? {}));
    }
    if (request.method === "GET" && name === "events") return streamViews(session, response);
    const file = name.startsWith("files/") && session.file(name.slice("files/".length));
    const content = request.method === "GET" && (file ? chatFile(file) : page.get(path));
    if (!content) return say(response, 404, "There is nothing here. The playground is at /.");
    response.writeHead(200, content.headers).end(content.body);
  }

  const server = createServer((request, response) => {
    for (const [name, value] of Object.entries(SAFE_HEADERS)) response.setHeader(name, value);
    answer(request, response).catch((error) => {
      if (response.headersSent) response.destroy();
      else if (error instanceof Refused) say(response, 400, error.message);
      else say(response, 500, explain(error));
    });
  });
  const listen = (at: number) => once(server.listen(at, "127.0.0.1"), "listening");
  await listen(port ?? USUAL_PORT).catch((cause: NodeJS.ErrnoException) => {
    if (port === undefined) return listen(0);
    const why = cause.code === "EADDRINUSE" ? "is in use" : `cannot be opened (${cause.code})`;
    throw new Error(`Port ${port} ${why}. Choose another with --port, or leave that out.`, { cause });
  });
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
}
