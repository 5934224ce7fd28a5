// What both transports need to open a connection.
import http from "node:http";

/**
 * Node drops an address after a quarter of a second and tries the next, which suits a family that is dead but not a
 * link that is slow. So when that fails, a transport goes over the addresses again with these options.
 */
export const SLOW_HANDSHAKE = { autoSelectFamilyAttemptTimeout: 8_000 };

/** Whether no address could be connected to, and Node dropped one of them for being slow. */
export function gaveUpEarly(error: Error | null): boolean {
  const tries = error?.cause ?? error;
  return tries instanceof AggregateError && tries.errors.some(({ code }) => code === "ETIMEDOUT");
}

type Variables = Record<string, string | undefined>;

/** The variables that name a proxy, if Node was told to heed them, as by NODE_USE_ENV_PROXY or --use-env-proxy. */
export function proxyEnvironment(): Variables | undefined {
  return (http.globalAgent as { options?: { proxyEnv?: Variables } }).options?.proxyEnv;
}
