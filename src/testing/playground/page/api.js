import { toast } from "./notices.js";

/** Resolves to the server's answer, or to nothing once the user has been told why there is none. */
export async function post(path, body = {}) {
  try {
    const headers = { "content-type": "application/json" };
    const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body) });
    if (response.ok) return await response.json();
    toast(await response.text());
  } catch {
    toast("The playground does not answer. Start it again with: npx tg-ring play");
  }
}

/** Calls `onView` with all that the page shows, now and after each change. It reconnects by itself. */
export function listen(onView, onLost) {
  let events;
  // A browser allows six connections to a host, so a tab that is out of sight gives its own up.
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
