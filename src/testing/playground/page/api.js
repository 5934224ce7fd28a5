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
  const events = new EventSource("events");
  events.addEventListener("message", ({ data }) => onView(JSON.parse(data)));
  events.addEventListener("error", onLost);
}
