import { checkOptionNames } from "../options.js";
import type { Agents } from "./got-transport.js";
import type { TokenSource } from "./token.js";
import type { Transport } from "./transport.js";

export interface ClientOptions {
  /** `BOT_TOKEN` from the environment by default. */
  token?: TokenSource;
  /** A local Bot API server or an emulator, in place of https://api.telegram.org. */
  baseUrl?: string;
  /** Where downloads fetch a local server's files over HTTP. It gets Telegram's `file_path`, percent-encoded. */
  fileUrl?: (path: string) => string;
  /** `undiciTransport()` from "tg-ring/undici", in place of got. */
  transport?: Transport;
  /** A Node agent for the default transport, such as a proxy's. */
  agent?: Agents;
  /** For each try: 30 s by default. A file has 120 s from its last progress, and a local server 500 s to move one. */
  timeoutMs?: number;
  /** Whether a send whose fate is unknown is repeated once, at the risk of a duplicate. True by default. */
  repeatUnknown?: boolean;
  /** Talks to Telegram's test environment, which has accounts and tokens of its own. */
  testEnvironment?: boolean;
}

export const TELEGRAM_URL = "https://api.telegram.org";

const NAMES = ["token", "baseUrl", "fileUrl", "transport", "agent", "timeoutMs", "repeatUnknown", "testEnvironment"];

export function checkOptions(options: ClientOptions): void {
  if (typeof options !== "object" || options === null) {
    throw new Error("makeClient takes an object, as in makeClient({ token }).");
  }
  checkOptionNames(options, NAMES, "makeClient");
  const { transport, agent, timeoutMs, fileUrl } = options;
  if (fileUrl !== undefined && typeof fileUrl !== "function") {
    throw new Error('`fileUrl` must be a function from a path to a URL, as in (path) => "http://files:8080" + path.');
  }
  if (transport && typeof transport.open !== "function") {
    throw new Error("`transport` must be what undiciTransport() returns. Did you forget to call it?");
  }
  if (transport && agent) {
    throw new Error(
      "`agent` is for the default transport. Give undici its proxy with undiciTransport({ dispatcher }).",
    );
  }
  checkTimeout(timeoutMs);
}

export function checkTimeout(timeoutMs: number | undefined): void {
  if (timeoutMs !== undefined && !(typeof timeoutMs === "number" && timeoutMs > 0)) {
    throw new Error("`timeoutMs` must be a number of milliseconds above 0.");
  }
}

/** An http or https URL with no user or password, or else nothing. */
export function parseHttpUrl(text: string): URL | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url && /^https?:$/.test(url.protocol) && !url.username && !url.password ? url : undefined;
}

/** The URL is not quoted, since people paste ones that hold the token. */
export function parseBaseUrl(baseUrl: string): { origin: string; prefix: string } {
  const url = parseHttpUrl(baseUrl);
  if (!url || url.search || url.hash) {
    throw new Error(
      '`baseUrl` must be an http or https URL with no password or query, such as "http://localhost:8081".',
    );
  }
  return { origin: url.origin, prefix: url.pathname.replace(/\/+$/, "") };
}
