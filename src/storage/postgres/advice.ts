// What to do about a connection that cannot be made.

const UNKNOWN_ISSUER = /SELF_SIGNED_CERT|UNABLE_TO_VERIFY_LEAF_SIGNATURE|UNABLE_TO_GET_ISSUER_CERT|CERT_UNTRUSTED/;
const UNLIKE_PSQL = "Unlike psql, the pg driver verifies the server's certificate under sslmode=require.";

export const NO_GREETING = "it accepted the connection, but answered no query";

/** Each pattern is tried on the error's code and message. */
const ADVICE: [RegExp, string][] = [
  [
    UNKNOWN_ISSUER,
    `${UNLIKE_PSQL} This one comes from a CA that Node does not know. Get the CA's certificate from your host, and ` +
      "end the URL with ?sslmode=verify-full&sslrootcert=/path/to/ca.pem.",
  ],
  [
    /^ERR_TLS_CERT_ALTNAME_INVALID /,
    `${UNLIKE_PSQL} Connect by a host name that the certificate lists. To verify only its CA, end the URL with ` +
      "?uselibpqcompat=true&sslmode=verify-ca&sslrootcert=/path/to/ca.pem.",
  ],
  [/^CERT_(HAS_EXPIRED|NOT_YET_VALID) /, `${UNLIKE_PSQL} Renew the certificate, or set this machine's clock.`],
  [/does not support SSL/, "Turn on ssl in the server, or take sslmode out of the URL."],
  [/^28000 .*no encryption|SSL required/, "If the server requires TLS, add sslmode=verify-full to the URL."],
  [/^53300 |no more connections/, "Each worker needs up to five connections: raise the limit, or run fewer workers."],
  [
    new RegExp(NO_GREETING),
    "If it is a pooler, its pool is used up. Each worker needs up to five connections: enlarge the pool, or run fewer workers.",
  ],
];

export function adviceFor(error: unknown): string {
  const { code, message } = error as { code?: string; message?: string };
  const found = ADVICE.find(([pattern]) => pattern.test(`${code} ${message}`));
  return found?.[1] ?? "Check the address, the user and the password, and that the server is running.";
}
