import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { unescape as percentDecode } from "node:querystring";
import type { CallFailure } from "../../../api.js";
import { type Call, type Calls, failureOf } from "../calls.js";
import { type ActiveFault, type Faults, refusalOf } from "../faults.js";
import { pause } from "../pause.js";
import { Refusal } from "../refusal.js";
import { changed, type World } from "../world.js";
import { readParams, Unreadable } from "./body.js";

const ROUTE = /^\/(file\/)?bot([^/]+)\/(test\/)?([^?]*)(?:\?(.*))?$/;

function checkToken(world: World, token: string): void {
  if (token === world.token) return;
  const [id = "", secret] = token.split(":");
  if (secret !== undefined && !/^-?\d+$/.test(id)) {
    throw new Refusal(421, "Misdirected Request: unallowed token specified");
  }
  const isMalformed = secret === undefined || /^[0-]/.test(id) || token.length > 80 || BigInt(id) >= 2n ** 54n;
  throw new Refusal(401, isMalformed ? "Unauthorized: invalid token specified" : "Unauthorized");
}

function sendJson(response: ServerResponse, status: number, body: object): void {
  const json = JSON.stringify(body);
  response.writeHead(status, { "content-type": "application/json", "content-length": Buffer.byteLength(json) });
  response.end(json);
}

function sendFailure(response: ServerResponse, { code = 500, description, parameters }: CallFailure): void {
  if (parameters?.retry_after !== undefined) response.setHeader("retry-after", parameters.retry_after);
  sendJson(response, code, { ok: false, error_code: code, description, parameters });
}

/** Lets a fault have its way before the call. Gives the failure, if the fault answered in the call's place. */
async function inflict(world: World, fault: ActiveFault, response: ServerResponse): Promise<CallFailure | undefined> {
  // A caller that gives up does not stop Telegram from carrying out its call.
  if (fault.delay) await pause(fault.delay, fault.lifted, world.stopped);
  if (fault.drop === "before" || world.stopped.aborted) {
    response.destroy();
    return { description: "The connection was dropped" };
  }
  const refusal = refusalOf(fault);
  if (!refusal) return undefined;
  if ([502, 504].includes(refusal.code) && !fault.description) {
    const title = `${refusal.code} ${refusal.message}`;
    response.writeHead(refusal.code, { "content-type": "text/html" });
    response.end(`<html><head><title>${title}</title></head><body><h1>${title}</h1></body></html>`);
  } else sendFailure(response, failureOf(refusal));
  return failureOf(refusal);
}

/** Serves the Bot API on loopback until `world.stopped`. */
export async function listen(world: World, calls: Calls, faults: Faults, port: number) {
  async function download(path: string, response: ServerResponse) {
    const fault = faults.take("file", { file_path: path });
    if (fault && (await inflict(world, fault, response))) return;
    const file = [...world.files.values()].find((candidate) => candidate.path === path);
    if (!file) throw new Refusal(404, "Not Found");
    response.writeHead(200, { "content-type": "application/octet-stream", "content-length": file.bytes.length });
    if (fault?.drop) response.write(file.bytes.subarray(0, file.bytes.length / 2), () => response.destroy());
    else response.end(file.bytes);
  }

  async function serve(request: IncomingMessage, response: ServerResponse) {
    if (request.method !== "GET" && request.method !== "POST") throw new Unreadable(501);
    const hungUp = new AbortController();
    response.once("close", () => response.writableEnded || hungUp.abort());
    const [, isFile, token, isTest, name = "", query] = ROUTE.exec(request.url ?? "") ?? [];
    const params = await readParams(request, query);
    if (!token) throw new Refusal(404, "Not Found");
    checkToken(world, percentDecode(token));
    if (isFile) return download(percentDecode(name), response);

    params.isTestEnvironment = Boolean(isTest);
    const call: Call = calls.open(name, params);
    const fault = faults.take(call.method, call.params);
    const failure = fault && (await inflict(world, fault, response));
    if (failure) {
      call.error = failure;
      return changed(world);
    }
    await calls.carryOut(call, params, hungUp.signal);
    if (fault?.drop) response.destroy();
    else if (call.error) sendFailure(response, call.error);
    else sendJson(response, 200, { ok: true, result: call.result, description: params.description });
  }

  // Idle connections stay open: closing one just as a client reuses it would be a fault that nobody asked for.
  const server = createServer({ maxHeaderSize: 256 * 1024, keepAliveTimeout: 0 }, (request, response) => {
    serve(request, response).catch((error) => {
      if (error instanceof Unreadable) response.writeHead(error.status, { connection: "close" }).end();
      else sendFailure(response, error instanceof Refusal ? failureOf(error) : { description: String(error) });
    });
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  const closed = once(server, "close");
  world.stopped.addEventListener("abort", () => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, closed };
}
