// The health and metrics routes, which a webhook serves beside its posts, and a polling server on a port of their own.
import { type HealthParts, healthOf, metricsOf } from "./health.js";
import { type Answer, asListener, type Incoming, json, listen, text } from "./http.js";

export interface StatusPaths {
  /** A GET here answers 200 or 503, for a load balancer: "/health" by default. */
  healthPath?: string;
  /** A GET here answers with `server.metrics()`. Off by default. */
  metricsPath?: string;
}

export interface StatusPort extends StatusPaths {
  /** Serves `healthPath` and `metricsPath` on this port. */
  healthPort?: number;
  /** The address that it listens on: all by default. */
  host?: string;
}

export function checkPaths(paths: Record<string, string | undefined>): void {
  for (const [name, path] of Object.entries(paths)) {
    if (path?.startsWith("/") === false) throw new TypeError(`${name} must start with "/".`);
  }
}

export function checkStatusPort({ healthPort, healthPath, metricsPath }: StatusPort): void {
  if (healthPort === undefined) return;
  if (!Number.isInteger(healthPort) || healthPort < 0 || healthPort > 65_535) {
    throw new TypeError("healthPort must be a port number, such as 9464. Pass text from the environment to Number().");
  }
  checkPaths({ healthPath, metricsPath });
}

/** Undefined for a request to neither route. */
export function answerStatus(
  parts: HealthParts,
  { healthPath = "/health", metricsPath }: StatusPaths,
  { method, paths }: Incoming,
): Answer | undefined {
  if (method !== "GET" && method !== "HEAD") return undefined;
  if (paths.some((given) => given.endsWith(healthPath))) {
    // Telegram being out of reach is no reason to restart the bot, or for a balancer to stop sending it posts.
    const ok = parts.life.phase === "running" && parts.monitor.faults.storage.size === 0;
    const { state, backlog } = healthOf(parts);
    return json(ok ? 200 : 503, { ok, state, backlog });
  }
  return metricsPath && paths.includes(metricsPath) ? text(200, metricsOf(parts)) : undefined;
}

export function listenForStatus(parts: HealthParts, options: StatusPort) {
  const listener = asListener(async (incoming) => answerStatus(parts, options, incoming) ?? text(404, "Not found."));
  return listen("The health route", listener, { port: options.healthPort, host: options.host });
}
