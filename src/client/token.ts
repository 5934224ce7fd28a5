/** A token, or a function that fetches it. The function is called at first use, and again only if it failed. */
export type TokenSource = string | (() => string | Promise<string>);

const WHERE = "Get one from @BotFather (https://t.me/BotFather), then set BOT_TOKEN or pass `token` to makeClient.";

/** Returns the token, trimmed. A bad one is never quoted, since it may be a real one with a typo. */
export function checkToken(given: unknown): string {
  const token = typeof given === "string" ? given.trim() : given;
  if (token === undefined || token === null || token === "") throw new Error(`The bot token is missing. ${WHERE}`);
  if (typeof token !== "string" || !/^\d+:[\w-]+$/.test(token)) {
    throw new Error(
      `The bot token is malformed: it should look like 123456:ABC-def, with no quotes or "bot" in front. ${WHERE}`,
    );
  }
  return token;
}

export function redact(text: string, token: string): string {
  const secret = token.slice(token.indexOf(":") + 1);
  const hidden = text.replaceAll(token, "<token>").replaceAll(encodeURIComponent(token), "<token>");
  // The secret half of a made-up token such as "1:a" would match ordinary words.
  return secret.length < 8 ? hidden : hidden.replaceAll(secret, "<token>");
}

/** Copies only an error's text and code, because HTTP libraries hang the URL, and so the token, on theirs. */
export function redactError(error: unknown, token: string): Error {
  if (!(error instanceof Error)) return new Error(redact(String(error), token));
  const { code } = error as NodeJS.ErrnoException;
  const copy = new Error(redact(error.message || code || error.name, token));
  if (error.stack) copy.stack = redact(error.stack, token);
  return typeof code === "string" ? Object.assign(copy, { code }) : copy;
}
