// Users, groups and channels by name.
import { isDeepStrictEqual } from "node:util";
import { compact } from "../params.js";
import type { Emulator } from "../types.js";
import { changed, type World } from "../world.js";
import { checkArgument, checkOptions } from "./checks.js";
import { virtualGroup } from "./group.js";
import type { GroupOptions, VirtualUser } from "./types.js";
import { type UserOptions, virtualUser } from "./user.js";

/** The same name gives the same one. Other options the second time are refused, since they would count for nothing. */
function byName<Options extends object, Made>(
  world: World,
  kind: "user" | "group" | "channel",
  make: (name: string, options: Options) => Made,
) {
  const known = new Map<string, { made: Made; options: object }>();
  return (name: string, options = {} as Options): Made => {
    checkArgument(typeof name === "string" && name, "a name", `${kind}("${kind === "user" ? "Ada" : "Club"}")`);
    checkOptions(kind, options);
    const entry = known.get(name) ?? { made: make(name, options), options };
    const isNew = ([key, value]: [string, unknown]) =>
      value !== undefined && !isDeepStrictEqual(value, Reflect.get(entry.options, key));
    const [differing] = Object.entries(options).find(isNew) ?? [];
    if (differing) {
      throw new Error(`The ${kind} "${name}" is already made. Give ${differing} the first time, or use another name.`);
    }
    if (!known.has(name)) {
      known.set(name, entry);
      changed(world);
    }
    return entry.made;
  };
}

export function directory(world: World): Pick<Emulator, "user" | "group" | "channel"> {
  const named = new Set<number>();

  function newUser(first_name: string, { started, ...profile }: UserOptions): VirtualUser {
    // Someone of this name may have come already, in a pushed update.
    const pushed = [...world.users.values()].find((user) => user.first_name === first_name && !named.has(user.id));
    let free = 1001 + named.size;
    while (world.users.has(free)) free++;
    const id = profile.id ?? pushed?.id ?? free;
    if (!Number.isSafeInteger(id) || id <= 0 || id === world.bot.id || named.has(id)) {
      throw new Error(`${first_name} cannot have id ${id}. Give an unused positive id.`);
    }
    named.add(id);
    return virtualUser(world, { ...world.users.get(id), ...compact(profile), id, is_bot: false, first_name }, started);
  }

  const newGroup = (isChannel: boolean) => (title: string, options: GroupOptions) => {
    for (const list of [options.members ?? [], options.admins ?? []]) {
      const areUsers = Array.isArray(list) && list.every((user) => named.has(user?.profile?.id));
      checkArgument(areUsers, "a list of users", '{ members: [bot.user("Ada")] }');
    }
    return virtualGroup(world, title, options, isChannel);
  };

  return {
    user: byName(world, "user", newUser),
    group: byName(world, "group", newGroup(false)),
    channel: byName(world, "channel", newGroup(true)),
  };
}
