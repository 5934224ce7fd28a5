// Keeps a chat's one main message showing the screen that was last asked for.
import { type AnyResponse, type AppRequest, event, type Route, type Update, userOf } from "../../src/core.js";
import { conform } from "../scenes/check.js";
import { chatKeyOf, upgradeOf } from "../scenes/incoming.js";
import { checkContent, editCall, removeMessage, sendCall, sentIdOf } from "./calls.js";
import type { Target } from "./effects.js";
import type { Definition, ScreenRequest } from "./screen.js";

const SENT = "tg-ring:screen-sent";
const EDIT_FAILED = "tg-ring:screen-edit-failed";
const REDRAW = "tg-ring:screen-redraw";

export type Views = ReadonlyMap<string, Definition>;

/** Stored, so every later release must read it. */
export interface Main {
  target: Target;
  /** The user whose next text the screen waits for. */
  inputFrom?: number;
  messageId?: number;
  hasMedia?: boolean;
  /** How many messages have been sent to be the main one. */
  sends: number;
  /** True until the id of the last of them is known. */
  sending?: boolean;
}

const keyFor = (chat: string | number) => `screen:${chat}`;

function keyOf(update: Update): string | undefined {
  const chat = chatKeyOf(update);
  return chat && keyFor(chat);
}

export async function readMain({ update, tx }: AppRequest): Promise<Main | undefined> {
  const key = keyOf(update);
  return key === undefined ? undefined : tx.read<Main>(key);
}

export function writeMain({ update, tx }: AppRequest, main: Main): void {
  const key = keyOf(update);
  if (!key) throw new Error(`Cannot show the screen "${main.target.name}": this update has no chat to show it in.`);
  tx.write(key, main);
}

/** A supergroup keeps the screen that it had as a group, but numbers its messages afresh, so the next is a new one. */
export async function followUpgrade({ update, tx }: AppRequest): Promise<void> {
  const upgrade = upgradeOf(update);
  const main = upgrade && (await tx.read<Main>(keyFor(upgrade.from)));
  if (!main || (await tx.read(keyFor(upgrade.to)))) return;
  tx.write<Main>(keyFor(upgrade.to), { target: main.target, inputFrom: main.inputFrom, sends: main.sends });
  tx.write(keyFor(upgrade.from), undefined);
}

export async function withArgs(request: AppRequest, view: Definition, args: Target["args"]): Promise<ScreenRequest> {
  const checked = await conform(view.schema, args, `The arguments of the screen "${view.name}"`);
  return { ...request, args: checked } as ScreenRequest;
}

/** A stored screen's view, unless this release lacks it or no longer takes its arguments. */
export async function viewOf(views: Views, { name, args }: Target): Promise<Definition | undefined> {
  const view = views.get(name);
  return (await view?.schema?.["~standard"].validate(args))?.issues ? undefined : view;
}

async function draw(request: AppRequest, view: Definition, main: Main, inPlace: boolean): Promise<AnyResponse> {
  const content = checkContent(await view.render(await withArgs(request, view, main.target.args)), view.name);
  const hasMedia = content.media !== undefined;
  // An edit can add media to a message, but cannot take it away.
  if (inPlace && main.messageId && (hasMedia || !main.hasMedia)) {
    writeMain(request, { ...main, hasMedia });
    return editCall(request.update, content, main.messageId, { name: EDIT_FAILED, data: main.messageId });
  }
  writeMain(request, { ...main, hasMedia, sends: main.sends + 1, sending: true });
  return sendCall(request.update, content, { name: SENT });
}

/** Where the user is looking at something else, such as their own command, the screen comes to them. */
function isInView({ update, route }: AppRequest, { messageId }: Main): boolean {
  if (update.callback_query) return update.callback_query.message?.message_id === messageId;
  return route?.screenInput === true || !(update.message ?? update.business_message);
}

export async function show(views: Views, request: AppRequest, wanted: Target | "current"): Promise<AnyResponse> {
  const before = await readMain(request);
  const target = wanted === "current" ? before?.target : { name: wanted.name, args: wanted.args };
  const view = target && (wanted === "current" ? await viewOf(views, target) : views.get(target.name));
  if (!target || !view) {
    if (wanted === "current") return {};
    throw new Error(`Cannot show the screen "${wanted.name}". Add its view to the list in [wrapScreens, [ … ]].`);
  }
  const opener = wanted === "current" ? before?.inputFrom : undefined;
  const inputFrom = view.onInput && (opener ?? userOf(request.update)?.id);
  const main: Main = { sends: 0, ...before, target, inputFrom };
  if (!main.sending) return draw(request, view, main, isInView(request, main));

  // The last send is over, as a chat's work is done in order, but its outcome is still queued. This queues behind it.
  await withArgs(request, view, target.args);
  writeMain(request, main);
  return { schedule: [{ name: REDRAW, data: main.sends, afterMs: 0, key: REDRAW }] };
}

export function mainMessageRoutes(views: Views): Route[] {
  /** Draws the current screen again, unless a later send has made that needless. */
  function redrawIf(isNeeded: (main: Main, data: unknown) => boolean, inPlace: boolean) {
    return async (request: AppRequest) => {
      const main = await readMain(request);
      const view = main && isNeeded(main, request.update.event?.data) && (await viewOf(views, main.target));
      // Still `sending` by now means that the send failed or was skipped.
      return view ? draw(request, view, main, inPlace && !main.sending) : undefined;
    };
  }

  /** The old message goes only now, so that a send that fails leaves the user with something. */
  async function adopt(request: AppRequest) {
    const main = await readMain(request);
    if (!main) return undefined;
    writeMain(request, { ...main, messageId: sentIdOf(request.update), sending: false });
    return main.messageId ? removeMessage(request.update, main.messageId) : undefined;
  }

  return [
    [event(SENT), adopt],
    [event(EDIT_FAILED), redrawIf((main, messageId) => main.messageId === messageId && !main.sending, false)],
    [event(REDRAW), redrawIf((main, sends) => main.sends === sends, true)],
  ];
}
