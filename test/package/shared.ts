// What a bot's modules export to each other. With `declaration`, each of these types must have a name.
import {
  action,
  and,
  bold,
  combine,
  command,
  defineRoutes,
  derive,
  event,
  fmt,
  joinText,
  link,
  makeApp,
  on,
  replyPhoto,
  task,
  type Update,
  upload,
  wrapAuth,
  wrapCatch,
  wrapLog,
  wrapWhen,
} from "tg-ring";
import { markdown } from "tg-ring/markdown";
import { verifyInitData } from "tg-ring/payments";
import { askChoice, defineScene, enterScene, exitScene, notify, scene, screen, showScreen } from "tg-ring/scenes";
import { streamTask } from "tg-ring/stream";
import { messageUpdate, type TestBot } from "tg-ring/testing";
import { undiciTransport } from "tg-ring/undici";

export const vote = action("vote");
export const predicates = [and(command("a"), on("text")), event("b")] as const;
export const routes = defineRoutes<{ store: { n: number } }>()([["/a", () => {}]]);
export const withTime = derive(() => ({ time: Date.now() }));
export const photo = (update: Update) => replyPhoto(update, upload({ path: "a.png" }));

export const size = askChoice("size", ["S", "L"], "Which size?");
export const order = scene("order", { steps: [size], done() {} });
export const countingScene = defineScene<{ store: { n: number } }>();
export const again = () => combine(exitScene(), enterScene(order));
export const home = screen("home");
export const homeView = home.view(() => ({ text: "Home" }));
export const goHome = () => ({ ...showScreen(home), ...notify("Welcome") });

export const welcome = fmt`Hi ${bold("you")}`;
export const texts = [joinText(["a"]), link("a", "a.co"), markdown("*a*")] as const;
export const weather = task("weather", { run: async (city: string) => city.length });
export const forecast = () => weather.start("Oslo");
export const { tasks } = weather.cancel();
export const outcomes = [weather.done, weather.failed, weather.cancelled] as const;
export const countingRoutes = defineRoutes<{ store: { n: number } }>();
export const caught = wrapCatch(makeApp([]), () => {});
export const known = wrapAuth(makeApp([]), () => 1);
export const sometimes = wrapWhen(makeApp([]), on("text"), wrapLog);
export const userIn = async (initData: string) => (await verifyInitData(initData, "1:a")).user;
export const transport = undiciTransport();
export const hello = messageUpdate("hello");
export const pending = (bot: TestBot) => [bot.emulator.calls, bot.timers, bot.tasks] as const;
export const answer = streamTask("answer", {
  async *run(prompt: string) {
    yield prompt;
  },
});
export const answered = [answer.start("Why?"), answer.done] as const;
