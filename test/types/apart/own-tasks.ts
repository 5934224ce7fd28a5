// An app whose middleware has a `tasks` effect of its own. It changes `Effects`, so it is compiled apart from the rest.
import { type BotRequest, combine, type Handler, makeApp, reply } from "tg-ring";

declare module "tg-ring" {
  interface Effects {
    tasks?: { title: string }[];
    task?: string;
  }
}

function wrapTodo<R extends BotRequest>(handler: Handler<R>): Handler<R> {
  return async (request) => {
    const response = await handler(request);
    for (const { title } of response?.tasks ?? []) console.log(title.toUpperCase());
    return response;
  };
}

makeApp(
  [
    ["/add", ({ update, match }) => ({ ...reply(update, "Added"), tasks: [{ title: match.args }] })],
    ["/two", () => combine({ tasks: [{ title: "a" }] }, { task: "b" })],
  ],
  { middleware: [wrapTodo] },
);

// @ts-expect-error: the key has the app's own type
export const wrong: Handler = () => ({ tasks: ["a"] });
