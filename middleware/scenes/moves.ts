// The responses that steer a scene. They are frozen, so that each can also be a route's whole target.

import type { Effects } from "../../src/core.js";
import { checkName, needing } from "./check.js";
import type { Fields, Scene } from "./types.js";

declare module "../../src/spec.js" {
  interface Effects {
    /** For `wrapScenes`. Made by `enterScene`, `exitScene`, `nextStep` and the like. */
    sceneMove?:
      | { to: "scene"; name: string; params: Fields }
      | { to: "step"; name: string }
      | { to: "same"; dropsAlbum?: boolean }
      | { to: "next" | "previous" | "start" | "exit" };
    /** For `wrapScenes`. Made by `saveAnswers`. */
    sceneAnswers?: readonly Fields[];
  }
}

export type Move = Required<Effects>["sceneMove"];

type Moving = { readonly sceneMove: Move };

const move = (sceneMove: Move): Moving => Object.freeze({ sceneMove: needing("wrapScenes", sceneMove) });

/** Starts a scene, in place of any that the user is in. Scenes that enter each other can go by name. */
export function enterScene<Params = Fields>(
  scene: Scene<Params> | string,
  ...params: Record<never, never> extends Params ? [params?: NoInfer<Params>] : [params: NoInfer<Params>]
): Moving;
export function enterScene(scene: Scene | string, params: Fields = {}): Moving {
  const name = typeof scene === "string" ? scene : scene?.name;
  checkName(name, "The scene given to enterScene");
  return move({ to: "scene", name, params });
}

/** Leaves the scene without running `done`. */
export const exitScene = (): Moving => move({ to: "exit" });

/** Goes back to the first step, with the same params and no answers. */
export const restartScene = (): Moving => move({ to: "start" });

/** Goes on to the next step, or to `done` after the last. */
export const nextStep = (): Moving => move({ to: "next" });

/** Goes back to the step where the user last waited before this one. */
export const previousStep = (): Moving => move({ to: "previous" });

/** Keeps waiting at this step, without asking again. */
export const stayAtStep = (): Moving => move({ to: "same" });

/** Stays after a wrong answer, of which an album is only one. */
export const refuseAnswer = (): Moving => move({ to: "same", dropsAlbum: true });

export function goToStep(name: string): Moving {
  checkName(name, "goToStep");
  return move({ to: "step", name });
}

/** Merges `answers` into `scene.state`. Beside `enterScene` or `restartScene`, they go into the new state. */
export function saveAnswers(answers: Fields): { readonly sceneAnswers: readonly Fields[] } {
  if (typeof answers !== "object" || answers === null || Array.isArray(answers)) {
    throw new TypeError("saveAnswers takes an object of answers by key, such as { age: 36 }.");
  }
  return Object.freeze({ sceneAnswers: [answers] });
}
