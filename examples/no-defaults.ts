// makeApp is only a stack of exported parts. This bot takes the ones that it needs.
import { defineRoutes, reply, runRoute, wrapInvoke, wrapMe, wrapRoute } from "tg-ring";
import { runExample } from "./run.js";

const routes = defineRoutes()([["/whoami", ({ update, me }) => reply(update, `I am @${me.username}`)]]);

export const app = wrapInvoke(wrapMe(wrapRoute(runRoute, routes)));

await runExample(import.meta.url, app);
