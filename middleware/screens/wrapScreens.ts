import {
  type AnyResponse,
  type AppRequest,
  afterEffects,
  answerCallback,
  type BotRequest,
  combine,
  deleteMessage,
  type Handler,
  isPlaceholder,
  keepManifest,
  optional,
  type Route,
  wrapTx,
} from "../../src/core.js";
import { byName, checkOptionNames } from "../scenes/check.js";
import { commandFor, sentByUser } from "../scenes/incoming.js";
import { always, intercept, type Respond } from "../scenes/intercept.js";
import type { Fields, WithScene } from "../scenes/types.js";
import { undeletableRoute } from "./calls.js";
import {
  followUpgrade,
  mainMessageRoutes,
  readMain,
  show,
  type Views,
  viewOf,
  withArgs,
  writeMain,
} from "./main-message.js";
import { closeRoute, expiryRoutes, isClosing, noticeCall } from "./notices.js";
import { BUTTON_PREFIX, type Definition, type View } from "./screen.js";

interface ScreensOptions {
  /** The answer to a button whose screen is gone, or no longer takes its arguments. */
  staleText?: string | ((request: AppRequest) => string);
}

function pressRoutes(views: Views, data: string, { staleText = "Sorry, this button has expired." }: ScreensOptions) {
  function refuse(request: AppRequest): AnyResponse {
    const text = typeof staleText === "function" ? staleText(request) : staleText;
    return optional(answerCallback(request.update, text));
  }
  const view = views.get(data.slice(BUTTON_PREFIX.length).split(":")[0] as string);
  if (!view) return [[always, refuse]] satisfies Route[];

  const open = async (request: AppRequest): Promise<AnyResponse> => {
    const target = { name: view.name, args: request.match as Fields };
    return (await viewOf(views, target)) ? { screenToShow: target } : refuse(request);
  };
  return [[view.pressed, open]] satisfies Route[];
}

async function inputRoutes(views: Views, request: AppRequest): Promise<Route[]> {
  const { text: input, from } = sentByUser(request.update) ?? {};
  if (input === undefined || !from || isPlaceholder(from.id) || commandFor(request)) return [];
  // A scene's question comes first, whichever of the two middleware is listed first.
  if ((request as Partial<WithScene>).scene?.name) return [];
  const main = await readMain(request);
  const view = main?.inputFrom === from.id ? await viewOf(views, main.target) : undefined;
  if (!main || !view?.onInput) return [];

  const handler = async (at: AppRequest) => {
    writeMain(at, { ...main, inputFrom: undefined });
    const response = await view.onInput?.({ ...(await withArgs(at, view, main.target.args)), input });
    // With the typed message gone, the main one is still the last in the chat.
    return combine({ ops: [optional(deleteMessage(at.update))] }, response as AnyResponse | undefined);
  };
  return [[always, { handler, screenInput: true }]];
}

async function settle(views: Views, request: AppRequest, response: AnyResponse): Promise<AnyResponse> {
  const { screenToShow, screenNotices = [], ...rest } = response;
  if (!screenToShow && screenNotices.length === 0) return response;
  const effects = rest as AnyResponse;
  const notices = screenNotices.map((notice) => noticeCall(request.update, notice));
  // The screen comes last, because its edit may well fail, and would skip the calls after it.
  return combine(
    effects,
    ...notices,
    screenToShow && (await show(views, afterEffects(request, effects), screenToShow)),
  );
}

/** Keeps one main message in each chat, opens screens as their buttons are pressed, and carries out `notify`. */
export function wrapScreens<R extends BotRequest>(
  handler: Handler<R>,
  list: readonly View[],
  options: ScreensOptions = {},
): Handler<R> {
  const views = byName(list as readonly Definition[], "render", "[wrapScreens, [home.view(…), cart.view(…)]]");
  checkOptionNames(options, ["staleText"], "wrapScreens");
  const eventRoutes = [...mainMessageRoutes(views), ...expiryRoutes, undeletableRoute];

  async function routesFor(request: AppRequest): Promise<Route[]> {
    const { update } = request;
    if (update.event?.name.startsWith("tg-ring:screen-")) return eventRoutes;
    if (isClosing(update)) return [closeRoute];
    const data = update.callback_query?.data;
    return data?.startsWith(BUTTON_PREFIX) ? pressRoutes(views, data, options) : inputRoutes(views, request);
  }

  const respond = intercept(handler as unknown as Respond, {
    routesFor,
    settle: (request, response) => settle(views, request, response),
  });
  const wrapped = wrapTx<AppRequest>(async (request) => {
    await followUpgrade(request);
    return respond(request);
  }) as unknown as Handler<R>;
  return keepManifest(handler, wrapped);
}
