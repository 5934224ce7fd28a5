// A sign-up form. On SQLite it goes on from the same question after a restart, or a kill.
import { makeApp, reply } from "tg-ring";
import {
  ask,
  askChoice,
  askContact,
  defineScene,
  enterScene,
  exitScene,
  previousStep,
  wrapScenes,
} from "tg-ring/scenes";
import { sqliteStorage } from "tg-ring/sqlite";
import { z } from "zod";
import { runExample } from "./run.js";

interface Session {
  member?: { name: string; age: number; plan: "free" | "pro"; phone: string };
}

const name = z.string().trim().min(2, "That is too short for a name.").max(64, "That is too long for a name.");
const age = z.coerce
  .number("Please give a number.")
  .int("Whole years, please.")
  .min(13, "You must be 13 or older.")
  .max(130, "Nobody is that old.");

const signup = defineScene<{ session: Session }>()("signup", {
  steps: [
    ask("name", name, "What is your name? You can go /back or /cancel at any time."),
    { ...ask("age", age), prompt: ({ scene }) => `How old are you, ${scene.state.name}?` },
    askChoice("plan", { free: "Free", pro: "Pro" }, "Which plan would you like?"),
    askContact("contact", "Lastly, please share your phone number.", { own: true }),
  ],
  routes: [["/back", previousStep()]],
  done({ update, scene }) {
    const { name, age, plan, contact } = scene.state;
    return {
      ...reply(update, `Welcome, ${name}! See your details with /me.`),
      setSession: { member: { name, age, plan, phone: contact.phone_number } },
    };
  },
  timeoutMs: 10 * 60_000,
  onTimeout: ({ update }) => reply(update, "Let us leave it for now. Send /start to try again."),
});

export const app = makeApp(
  [
    ["/start", enterScene(signup)],
    [
      "/cancel",
      ({ update, scene }) => ({ ...reply(update, scene.name ? "Cancelled." : "Nothing to cancel."), ...exitScene() }),
    ],
    [
      "/me",
      ({ update, session: { member } }) =>
        reply(update, member ? `${member.name}, ${member.age}, on the ${member.plan} plan.` : "Sign up with /start."),
    ],
  ],
  { session: { initial: {} as Session }, middleware: [[wrapScenes, [signup]]] },
);

await runExample(import.meta.url, app, { storage: sqliteStorage("signup.db") });
