// Prints every script that the entry points other than tg-ring/testing load.
import { Session } from "node:inspector";

for (const entry of ["", "/scenes", "/payments", "/i18n", "/sqlite", "/postgres", "/undici"])
  await import(`tg-ring${entry}`);

const session = new Session();
session.connect();
session.on("Debugger.scriptParsed", ({ params: { url } }) => /\/(src|middleware)\//.test(url) && console.log(url));
session.post("Debugger.enable");
