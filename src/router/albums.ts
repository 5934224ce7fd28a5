// A gathered album is one request, but a route may be about any of its parts.
import type { Message } from "@grammyjs/types";
import type { Update } from "../api.js";
import type { AppRequest, BotRequest } from "../spec.js";
import type { CompiledRoute } from "./routes.js";

const updatesOf = new WeakMap<Message[], Update[]>();

/** Notes the updates that an album's messages came in. */
export const setAlbumParts = (album: Message[], updates: Update[]): void => void updatesOf.set(album, updates);

/** The request's update, and then the rest of its album, if there is more. */
export function albumParts({ album, update }: BotRequest): Update[] | undefined {
  const parts = album && updatesOf.get(album);
  return parts?.includes(update) ? [update, ...parts.filter((part) => part !== update)] : undefined;
}

/**
 * Returns a function that gives a route's match and the first part that has one. It is asked of the routes in order, with
 * `place` counted from 1, and a nested route sees only the parts that its parents matched.
 */
export function makePartMatcher(all: Update[]) {
  const parents = [{ last: Infinity, parts: all }];
  return async (
    { predicate, nested }: CompiledRoute,
    place: number,
    request: AppRequest,
  ): Promise<[unknown, Update?]> => {
    const matched: Update[] = [];
    for (const update of parents.findLast(({ last }) => place <= last)?.parts ?? all) {
      const match = await predicate({ ...request, update });
      if (match && nested === undefined) return [match, update];
      if (match) matched.push(update);
    }
    if (nested !== undefined) parents.push({ last: place + nested, parts: matched });
    return [matched.length > 0];
  };
}
