// Keeps other sites from driving or reading the playground through the user's browser.
import type { IncomingMessage } from "node:http";

export const SAFE_HEADERS = {
  "cache-control": "no-store",
  "content-security-policy":
    "default-src 'self'; object-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "x-content-type-options": "nosniff",
};

export function isForeign({ method, url, headers }: IncomingMessage): boolean {
  const { host = "", origin, "sec-fetch-site": site = "none", "sec-fetch-dest": destination } = headers;
  // Another site's name can be made to resolve to loopback. Any port passes, as a tunnel may change it.
  if (!/^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/.test(host)) return true;
  if (origin !== undefined && origin !== `http://${host}`) return true;
  const isLinkToPage = method === "GET" && url === "/" && destination === "document";
  return site !== "none" && site !== "same-origin" && !isLinkToPage;
}
