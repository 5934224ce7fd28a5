import { event, makeApp, reply } from "tg-ring";
import {
  ask,
  askChoice,
  askContact,
  askPhoto,
  defineScene,
  enterScene,
  exitScene,
  nextStep,
  notify,
  saveAnswers,
  scene,
  screen,
  showScreen,
  wrapScenes,
  wrapScreens,
} from "tg-ring/scenes";
import * as v from "valibot";
import { z } from "zod";

const signup = scene("signup", {
  steps: [
    ask("name", v.string(), "Your name?"),
    ask("age", z.coerce.number(), ({ scene }) => `Your age, ${scene.state.name}?`),
    { ...askPhoto("photo"), prompt: ({ scene }) => `A photo of ${scene.state.name.toUpperCase()}?` },
    {
      name: "check",
      on: ["callback_query", "photo"],
      handler: ({ update, scene }) => {
        scene.state.age satisfies number;
        scene.state.photo.file_id satisfies string;
        // @ts-expect-error: not asked yet
        scene.state.plan;
        return scene.firstVisit ? reply(update, "Sure?") : nextStep();
      },
    },
    askChoice("plan", ["free", "pro"], "Which plan?"),
    askChoice("size", { s: "Small", l: "Large" }, "Which size?"),
    askContact("contact", "Your number?"),
  ],
  routes: [["/name", ({ update, scene }) => reply(update, scene.state.name ?? "None yet")]],
  done: ({ update, scene, store }) => {
    scene.state.plan satisfies "free" | "pro";
    scene.state.size satisfies "s" | "l";
    // @ts-expect-error: a number
    scene.state.age satisfies string;
    // @ts-expect-error: never asked
    scene.state.email;
    return { ...reply(update, String(scene.params.from)), setStore: { ...store, last: scene.state.name } };
  },
  timeoutMs: 60_000,
  onTimeout: ({ update, scene }) => {
    // @ts-expect-error: it may not have been answered
    scene.state.age satisfies number;
    return reply(update, `Bye, ${scene.state.name}`);
  },
});

scene("rating", {
  steps: [askChoice("stars", [1, 2, 3], "Stars?"), askChoice("floor", { 1: "First" }, "Floor?")],
  routes: { "/skip": nextStep(), "/stars": ({ update, scene }) => reply(update, `${scene.state.stars?.toFixed()}`) },
  done: ({ scene }) => {
    scene.state.stars satisfies 1 | 2 | 3;
    scene.state.floor satisfies "1";
  },
});

const age = scene("age", {
  steps: [ask("age", z.coerce.number(), "Your age?")],
  done: ({ update, scene }) => reply(update, String(scene.state.age)),
});

const loose = scene("loose", {
  steps: [{ name: "only", handler: ({ scene }) => saveAnswers({ last: scene.state.last }) }],
  done: ({ update, scene }) => reply(update, String(scene.state.last)),
});

const order = defineScene<{ store: { sold: number } }>()("order", {
  params: z.object({ item: z.string() }),
  initial: { tries: 0 },
  steps: [
    ask("count", z.coerce.number(), "How many?"),
    { name: "pay", on: event("paid"), handler: ({ scene }) => saveAnswers({ tries: scene.state.tries + 1 }) },
  ],
  done: ({ update, scene, store }) => ({
    ...reply(update, scene.params.item),
    setStore: { sold: store.sold + scene.state.count },
  }),
});

enterScene(signup, { from: "an advert" });
enterScene(order, { item: "tea" });
enterScene("order", { item: "tea" });
// @ts-expect-error: it takes params
enterScene(order);
// @ts-expect-error: a string
enterScene(order, { item: 7 });

const list = screen("list");
const item = screen("item", z.object({ id: z.number() }));
const views = [
  list.view(() => ({ text: "All", buttons: [item.button("Tea", { id: 1 })] })),
  item.view<{ session: { seen: number } }>(
    ({ args, session }) => ({ text: `${args.id + session.seen}`, buttons: [list.button("Back")] }),
    { onInput: ({ input, args }) => ({ ...notify(input), ...showScreen(item, args) }) },
  ),
];
// @ts-expect-error: it takes arguments
showScreen(item);
// @ts-expect-error: a number
item.button("Tea", { id: "1" });

makeApp(
  [
    ["/start", ({ update }) => ({ ...reply(update, "Welcome"), ...enterScene(signup) })],
    ["/age", enterScene(age)],
    ["/again", () => enterScene(age)],
    ["/list", showScreen(list)],
    ["/cancel", ({ update }) => ({ ...reply(update, "Cancelled"), ...exitScene() })],
    ["/where", ({ update, scene }) => reply(update, `${scene.name} ${scene.state.age} ${scene.params.from}`)],
  ],
  {
    middleware: [
      [wrapScenes, [signup, age, loose, order]],
      [wrapScreens, views],
    ],
  },
);
makeApp([["/where", ({ update, scene }) => reply(update, String(scene.state.age))]], {
  middleware: [[wrapScenes, [signup], { goneText: "Gone" }]],
});
// @ts-expect-error: a list of scenes
makeApp([], { middleware: [[wrapScenes, signup]] });

// Both keep the types of an app's own state.
makeApp([["/start", ({ store }) => ({ setStore: { sold: store.sold }, ...enterScene(age), ...showScreen(list) })]], {
  store: { initial: { sold: 0 } },
  middleware: [
    [wrapScreens, views],
    [wrapScenes, [age]],
  ],
});
