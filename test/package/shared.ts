// What a bot's modules export to each other. With `declaration`, each of these types must have a name.
import {
  action,
  and,
  combine,
  command,
  defineRoutes,
  derive,
  event,
  on,
  replyPhoto,
  type Update,
  upload,
} from "tg-ring";
import { askChoice, defineScene, enterScene, exitScene, notify, scene, screen, showScreen } from "tg-ring/scenes";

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
