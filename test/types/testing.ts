// The builders give requests that handlers accept with no cast.
import { action, type event, type Handler, type inlineQuery, type on, type RouteHandler } from "tg-ring";
import { eventUpdate, inlineUpdate, messageUpdate, pressUpdate, testRequest } from "tg-ring/testing";

const vote = action<{ id: number }>("vote");

declare const plain: Handler;
declare const count: RouteHandler<{ store: { n: number } }, "/count">;
declare const echo: RouteHandler<unknown, RegExp>;
declare const voted: RouteHandler<unknown, typeof vote.pressed>;
declare const located: RouteHandler<unknown, ReturnType<typeof on<"location">>>;
declare const searched: RouteHandler<unknown, ReturnType<typeof inlineQuery>>;
declare const reminded: RouteHandler<unknown, ReturnType<typeof event<string>>>;
declare const match: RegExpExecArray;

plain(testRequest(messageUpdate("hi", { chat: { type: "group" }, from: { language_code: "de" } })));
count(testRequest(messageUpdate("/count"), { store: { n: 1 } }));
echo(testRequest(messageUpdate("hi"), { match }));
voted(testRequest(pressUpdate(vote.button("Yes", { id: 7 })), { match: { id: 7 } }));
located(testRequest(messageUpdate({ location: { latitude: 1, longitude: 2 } }), { match: true as const }));
searched(testRequest(inlineUpdate("tea"), { match }));
const reminder = eventUpdate("remind", { data: "tea" });
reminded(testRequest(reminder, { match: reminder.event }));

// @ts-expect-error: the store has another shape
count(testRequest(messageUpdate("/count"), { store: { n: "1" } }));
// @ts-expect-error: the store is missing
count(testRequest(messageUpdate("/count")));
// @ts-expect-error: a command's handler needs a message
count(testRequest(inlineUpdate("tea"), { store: { n: 1 } }));
