import type { InlineKeyboardButton } from "@grammyjs/types";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import {
  type Action,
  type AppRequest,
  type Awaitable,
  action,
  type Handler,
  type inlineKeyboard,
  type replyPhoto,
  type Text,
} from "../../src/core.js";
import { checkName, checkOptionNames, checkSchema } from "../scenes/check.js";
import type { AnyApp, Fields } from "../scenes/types.js";

export const BUTTON_PREFIX = "~s/";

export type Buttons = Parameters<typeof inlineKeyboard>[0];

/** What the main message shows. With `media`, the text is its caption. */
export interface ScreenContent {
  text: Text;
  media?: { type: "photo" | "video" | "animation" | "audio" | "document"; media: Parameters<typeof replyPhoto>[1] };
  /** Rows, as `inlineKeyboard` takes them. */
  buttons?: Buttons;
}

export type ScreenRequest<Args = Fields, Extra = AnyApp> = AppRequest & Extra & { args: Args };

interface ViewOptions<R> {
  /** Takes the next text typed by the user who opened the screen. To wait again, show the screen again. */
  onInput?: Handler<R & { input: string }>;
}

/** A screen with the function that draws it, for `wrapScreens`. */
export interface View {
  readonly name: string;
  readonly render: (request: never) => Awaitable<ScreenContent>;
}

/** A view as `wrapScreens` reads it. */
export interface Definition extends ViewOptions<ScreenRequest> {
  name: string;
  schema?: StandardSchemaV1<unknown, Fields>;
  pressed: Action["pressed"];
  render(request: ScreenRequest): Awaitable<ScreenContent>;
}

export type ArgsOf<Input> = Record<never, never> extends Input ? [args?: Input] : [args: Input];

export interface Screen<Input = Fields, Args = Input> {
  readonly name: string;
  /** A button that opens this screen. */
  button(text: string, ...args: ArgsOf<Input>): InlineKeyboardButton.CallbackButton;
  /** `Extra` is what the app adds to a request, such as `{ session: Session }`. */
  view<Extra = AnyApp>(
    render: (request: ScreenRequest<Args, Extra>) => Awaitable<ScreenContent>,
    options?: ViewOptions<ScreenRequest<Args, Extra>>,
  ): View;
}

/** Names a screen and its arguments. Its view comes apart, so that screens can have buttons to each other. */
export function screen<Input extends object = Fields, Args extends object = Input>(
  name: string,
  schema?: StandardSchemaV1<Input, Args>,
): Screen<Input, Args> {
  checkName(name, "A screen");
  if (name.includes(":")) throw new TypeError(`The screen "${name}" cannot have ":" in its name.`);
  if (schema !== undefined) checkSchema(schema, `The schema of the screen "${name}"`);
  const { button } = action(BUTTON_PREFIX + name, schema);
  // With no schema: arguments are kept as they were given, and go through it each time the screen is drawn.
  const { pressed } = action(BUTTON_PREFIX + name);

  function view(render: View["render"], options: { onInput?: unknown } = {}): View {
    if (typeof render !== "function") {
      throw new TypeError(`The view of "${name}" must be a function from a request to { text, media, buttons }.`);
    }
    checkOptionNames(options, ["onInput"], `The view of "${name}"`);
    if (options.onInput !== undefined && typeof options.onInput !== "function") {
      throw new TypeError(`The view of "${name}": onInput must be a handler, a function from a request to a response.`);
    }
    return Object.freeze({ ...options, name, schema, pressed, render });
  }
  return { name, button, view };
}
