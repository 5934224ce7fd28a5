import type { ServerResponse } from "node:http";
import type { Session } from "../session.js";

const GATHER_MS = 25;
const REFRESH_MS = 1000;

/** Sends the whole view after each change, so a page that missed some needs no catching up. */
export function streamViews({ view, listeners }: Session, response: ServerResponse): void {
  let timer: NodeJS.Timeout | undefined;
  let last = "";

  function send(): void {
    timer = undefined;
    if (response.writableNeedDrain) return;
    const current = view();
    const timeless = JSON.stringify({ ...current, now: 0 });
    if (timeless !== last) response.write(`data: ${JSON.stringify(current)}\n\n`);
    last = timeless;
  }

  function sendSoon(): void {
    timer ??= setTimeout(send, GATHER_MS);
  }

  // "Typing…" ends with no news of it.
  const refresh = setInterval(sendSoon, REFRESH_MS);
  listeners.add(sendSoon);
  response.on("drain", sendSoon).on("close", () => {
    listeners.delete(sendSoon);
    clearInterval(refresh);
    clearTimeout(timer);
  });
  response.writeHead(200, { "content-type": "text/event-stream" }).write("retry: 1000\n\n");
  send();
}
