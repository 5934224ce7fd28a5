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

/** The script that a language's code names or implies: "Hant" for both "zh-hant" and "zh-tw". */
function scriptOf(code: string): string | undefined {
  try {
    return new Intl.Locale(code).maximize().script;
  } catch {
    return undefined;
  }
}

/** The text in `language`; or else in the same script, of its general form or of another region; or else the general one. */
function textIn(texts: Map<string, string>, language: string): string | undefined {
  const general = language.replace(/-.*/, "");
  if (texts.has(language)) return texts.get(language);
  const script = scriptOf(language);
  const readable = [general, ...texts.keys()].find(
    (code) => texts.has(code) && code.replace(/-.*/, "") === general && script && scriptOf(code) === script,
  );
  return texts.get(readable ?? general);
}

/** What `viewer` sees, in route order. If two routes have the same command, the first one's text is used. */
export function commandsFor(docs: CommandDoc[], viewer: Viewer, language = "default"): BotCommand[] {
  const seen = new Map<string, string>();
  for (const { command, texts, scopes } of docs) {
    if (seen.has(command) || !scopes.some((scope) => isInScope(viewer, scope))) continue;
    seen.set(command, textIn(texts, language) ?? texts.get("default") ?? "");
  }
  return Array.from(seen, ([command, description]) => ({ command, description }));
}
