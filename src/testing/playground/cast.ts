// Who is in the playground. A copied test begins with the same people.
import type { Group, Participant, VirtualUser } from "../emulator/people/types.js";
import type { TestBot } from "../kit/types.js";

export const GROUP_TITLE = "Friends";

export const CAST_SOURCE = [
  'const ada = bot.user("Ada", { username: "ada", language_code: "en" });',
  'const bob = bot.user("Bob", { username: "bob", language_code: "en" });',
  `const group = bot.group("${GROUP_TITLE}", { admins: [ada], members: [bob], bot: "administrator", supergroup: true });`,
];

/** One person in one chat. */
export interface Seat {
  name: string;
  label: string;
  /** How a test writes the person in this chat, and the user alone. */
  source: string;
  userSource: string;
  chatId: number;
  person: Participant;
  user: VirtualUser;
  group?: Group;
}

export function seatsOf(bot: TestBot): Seat[] {
  const ada = bot.user("Ada", { username: "ada", language_code: "en" });
  const bob = bot.user("Bob", { username: "bob", language_code: "en" });
  const group = bot.group(GROUP_TITLE, { admins: [ada], members: [bob], bot: "administrator", supergroup: true });
  const users = Object.entries({ ada, bob });
  return [
    ...users.map(([name, user]) => ({
      name,
      label: user.profile.first_name,
      source: name,
      userSource: name,
      chatId: user.id,
      person: user,
      user,
    })),
    ...users.map(([name, user]) => ({
      name: `${name}-group`,
      label: `${user.profile.first_name} in ${GROUP_TITLE}`,
      source: `${name}.in(group)`,
      userSource: name,
      chatId: group.id,
      person: user.in(group),
      user,
      group,
    })),
  ];
}
