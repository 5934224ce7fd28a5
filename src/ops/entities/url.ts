// Links as Telegram reads them, which is not as a browser does: the scheme may be missing, and the host needs a dot.

const OWN_SCHEME = /^(tg|ton|tonsite):(?:\/\/)?/i;
const PARTS = /^(?:([^:/?#@[\]]*):\/\/)?([^/?#]*)(.*)$/s;
const NAME = /^(?:[\w.!$,~*'();&+=\x80-\uffff-]|%[\da-f]{2})*$/i;
const MAX_USER_ID = 2 ** 40 - 1;

export const lowerAscii = (text: string) => text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

/** The link as Telegram stores it, or nothing if Telegram would not take it. */
export function normalUrl(link: string): string | undefined {
  const [prefix = "", own] = OWN_SCHEME.exec(link) ?? [];
  const [, scheme, authority = "", rest = ""] = PARTS.exec(link.slice(prefix.length)) ?? [];
  const at = authority.lastIndexOf("@");
  const user = authority.slice(0, Math.max(0, at));
  const [, name = "", port] = /^(\[[^\]]*\]|[^:]*)(?::(\d+))?$/.exec(authority.slice(at + 1)) ?? [];
  const host = lowerAscii(name);
  const isIpv6 = host.startsWith("[") && URL.canParse(`http://${host}`);
  if (!host || host === ".") return undefined;
  if (!isIpv6 && !(NAME.test(host) && NAME.test(user.replaceAll(":", "")))) return undefined;
  if (port !== undefined && (Number(port) < 1 || Number(port) > 65_535)) return undefined;
  const path = normalPath(rest);
  if (own) {
    const plainHost = own.length > 3 ? /^[\w.-]+$/ : /^[\w-]+$/;
    if (scheme !== undefined || user || port || !plainHost.test(host)) return undefined;
    return `${own.toLowerCase()}://${host}${path.replace(/^\/\?/, "?")}`;
  }
  if (!/^https?$/i.test(scheme ?? "http") || !(isIpv6 || host.includes("."))) return undefined;
  return `${scheme?.toLowerCase() ?? "http"}://${user && `${user}@`}${host}${port ? `:${Number(port)}` : ""}${path}`;
}

function normalPath(given: string): string {
  let end = given.length;
  while (end > 0 && " \t\r\n\v\0".includes(given.charAt(end - 1))) end--;
  const path = given.slice(0, end).replace(/[\0- ]/g, encodeURIComponent);
  return path.startsWith("/") ? path : `/${path}`;
}

/** The parameters of a link such as `tg://user?id=5`, whose `host` is "user". */
export function tgParameters(link: string, host: string): [name: string, value: string][] {
  const [, found, query = ""] = /^tg:(?:\/\/)?(\w+)\/?\?([^#]*)/i.exec(link) ?? [];
  if (found?.toLowerCase() !== host) return [];
  return query.split("&").map((pair) => {
    const [name = "", ...value] = pair.split("=");
    return [name, value.join("=")];
  });
}

/** The user that a link mentions. */
export function linkedUserId(link: string): number | undefined {
  const id = tgParameters(link.toLowerCase(), "user").find(([name]) => name === "id")?.[1] ?? "";
  return /^[1-9]\d*$/.test(id) && Number(id) <= MAX_USER_ID ? Number(id) : undefined;
}
