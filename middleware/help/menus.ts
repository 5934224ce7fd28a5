import type { BotCommand, BotCommandScope } from "@grammyjs/types";
import type { Op } from "../../src/api.js";
import { listRoutes } from "../../src/router/routes.js";
import { type CommandDoc, commandsFor, docsOf } from "./docs.js";
import { viewerOf } from "./scopes.js";

function checkLimits({ command, texts, route }: CommandDoc): void {
  const refuse = (why: string) => new RangeError(`The doc of ${route.label} does not fit a menu: ${why}.`);
  if (command.length > 32) throw refuse(`/${command} has over 32 characters`);
  for (const [language, text] of texts) {
    if ([...text].length > 256) throw refuse(`its "${language}" text has over 256 characters`);
  }
}

function scopesOf(docs: CommandDoc[]): BotCommandScope[] {
  const scopes: BotCommandScope[] = [{ type: "default" }, ...docs.flatMap((doc) => doc.scopes)];
  // A group's own menu would hide the one for all administrators.
  if (scopes.some(({ type }) => type === "all_chat_administrators")) {
    const groups = scopes.filter((scope) => scope.type === "chat").filter((chat) => viewerOf(chat)?.place === "group");
    scopes.push(...groups.map(({ chat_id }) => ({ type: "chat_administrators" as const, chat_id })));
  }
  return [...new Map(scopes.map((scope) => [JSON.stringify(viewerOf(scope)), scope])).values()];
}

function menuCall(commands: BotCommand[], scope: BotCommandScope, language: string): Op<"setMyCommands"> {
  if (commands.length > 100) {
    throw new RangeError(`A menu holds 100 commands, and "${scope.type}" has ${commands.length}. Drop some docs.`);
  }
  const language_code = language === "default" ? undefined : (language as "en");
  return { op: "setMyCommands", request: { commands, scope, ...(language_code && { language_code }) } };
}

/**
 * The `setMyCommands` calls for the routes that have a `doc`: one for each scope and two-letter language.
 * An `adminOnly` route is left out, unless it has a `scope`.
 */
export function commandMenus(routes: object): Op<"setMyCommands">[] {
  const docs = docsOf(listRoutes(routes).filter(({ data }) => !data.adminOnly || data.scope));
  docs.forEach(checkLimits);
  const named = docs.flatMap(({ texts }) => [...texts.keys()]).filter((language) => /^[a-z]{2}$/.test(language));
  const languages = [...new Set(["default", ...named])];
  return scopesOf(docs).flatMap((scope) =>
    languages.map((language) => menuCall(commandsFor(docs, viewerOf(scope) ?? {}, language), scope, language)),
  );
}
