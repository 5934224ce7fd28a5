import { toast } from "./notices.js";

// A browser allows six connections to a host, and an action holds one for as long as its handler runs.
const MOST_AWAITED = 3;
const awaited = [];

/** Resolves to the server's answer, or to nothing once `tell` has told the user why there is none. */
export async function post(path, body = {}, { signal, tell = toast } = {}) {
  try {
    const headers = { "content-type": "application/json" };
    const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body), signal });
    if (response.ok) return await response.json();
    tell(await response.text());
  } catch {
    if (signal?.aborted) return {};
    tell("The playground does not answer. Start it again with: npx tg-ring play");
  }
}

/** Posts something that the bot may be slow to finish. Only the newest few are waited for; the server goes on with all. */
export async function postAction(path, body) {
  const waiting = new AbortController();
  if (awaited.push(waiting) > MOST_AWAITED) {
    const oldest = awaited.shift();
    // It may not have left the browser yet.
    setTimeout(() => oldest.abort(), 1000);
  }
  const answer = await post(path, body, { signal: waiting.signal });
  if (awaited.includes(waiting)) awaited.splice(awaited.indexOf(waiting), 1);
  return answer;
}

/** Calls `onView` with all that the page shows, now and after each change. It reconnects by itself. */
export function listen(onView, onLost) {
  let events;
  // A tab that is out of sight gives its connection up.
  function connect() {
    events?.close();
    if (events && document.hidden) return;
    events = new EventSource("events");
    events.addEventListener("message", ({ data }) => onView(JSON.parse(data)));
    events.addEventListener("error", onLost);
  }
  document.addEventListener("visibilitychange", connect);
  connect();
}
