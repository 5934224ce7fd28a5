import type { Op } from "../../src/api.js";
import { chatOf, userOf } from "../../src/ops/inspect.js";
import { reply } from "../../src/ops/reply.js";
import { admitsUser } from "../../src/router/guards.js";
import { memberStatus } from "../../src/router/predicates/members.js";
import { fromAnonymousAdmin } from "../../src/router/predicates/origin.js";
import type { AppRequest } from "../../src/spec.js";
import { routesOf } from "../../src/transaction/run.js";
import { commandsFor, docsOf } from "./docs.js";
import { type Scope, type Viewer, viewerOf } from "./scopes.js";

type Texts = { default: string; [language: string]: string };

declare module "../../src/spec.js" {
  interface RouteData {
    /** Lists the route's commands in /help and the menu: one text, or `{ default, de, … }` by language. */
    doc?: string | Texts;
    /** Who sees `doc`; by default everyone. It hides a command, and does not guard it. */
    scope?: Scope | readonly Scope[];
  }
}

/** A handler that lists the commands which have a `doc` and are open to the sender, in the sender's language. */
export async function help(request: AppRequest & { isAdmin?: boolean; user?: unknown }): Promise<Op<"sendMessage">> {
  const { update, isAdmin, user } = request;
  const [chat, sender] = [chatOf(update), userOf(update)];
  const open = [];
  for (const route of routesOf(request)) {
    const isListed = route.data.doc !== undefined && (isAdmin || !route.data.adminOnly);
    if (isListed && (await admitsUser(route.data, user || undefined, request))) open.push(route);
  }
  const docs = docsOf(open);

  const place = !chat || chat.type === "private" ? "private" : "group";
  const viewer: Viewer = { place, chat_id: chat?.id, user_id: sender?.id };
  if (place === "group" && docs.some(({ scopes }) => scopes.some((scope) => viewerOf(scope)?.isChatAdmin))) {
    viewer.isChatAdmin = !!(fromAnonymousAdmin()(request) || (await memberStatus("admin")(request)));
  }
  const commands = commandsFor(docs, viewer, sender?.language_code?.toLowerCase());
  const lines = commands.map(({ command, description }) => `/${command} - ${description}`);
  return reply(update, lines.join("\n") || "There are no commands to show.");
}
