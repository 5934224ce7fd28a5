// Reads `doc` and `scope` from the routes.
import type { BotCommand, BotCommandScope } from "@grammyjs/types";
import type { Commands } from "../../src/router/predicates/command.js";
import type { ListedRoute } from "../../src/router/routes.js";
import { isInScope, toScope, type Viewer } from "./scopes.js";

export interface CommandDoc {
  command: string;
  texts: Map<string, string>;
  scopes: BotCommandScope[];
  route: ListedRoute;
}

function textsOf({ data: { doc }, label }: ListedRoute): Map<string, string> {
  const given = Object.entries(typeof doc === "string" ? { default: doc } : (doc ?? {}));
  const texts = new Map(given.map(([language, text]) => [language.toLowerCase().replaceAll("_", "-"), text]));
  if (texts.has("default") && [...texts.values()].every((text) => typeof text === "string" && text.trim())) {
    return texts;
  }
  throw new TypeError(
    `The doc of ${label} must be a text, or texts by language such as { default: "Hi", de: "Hallo" }.`,
  );
}

export function docsOf(routes: readonly ListedRoute[]): CommandDoc[] {
  return routes.flatMap((route) => {
    const { commands = [] } = route.predicate as Partial<Commands>;
    if (route.data.doc === undefined || commands.length === 0) return [];
    const texts = textsOf(route);
    const scopes = [route.data.scope ?? "default"].flat().map((scope) => toScope(scope, route.label));
    return commands.map((name) => ({ command: name.toLowerCase(), texts, scopes, route }));
  });
}

/** What `viewer` sees, in route order. If two routes have the same command, the first one's text is used. */
export function commandsFor(docs: CommandDoc[], viewer: Viewer, language = "default"): BotCommand[] {
  const choices = [language, language.replace(/-.*/, ""), "default"];
  const seen = new Map<string, string>();
  for (const { command, texts, scopes } of docs) {
    if (seen.has(command) || !scopes.some((scope) => isInScope(viewer, scope))) continue;
    seen.set(command, choices.map((choice) => texts.get(choice)).find(Boolean) ?? "");
  }
  return Array.from(seen, ([command, description]) => ({ command, description }));
}
