// A task as a job in the queue. Its body is an event for its chat, and its outcome is that event with the ending added.

import type { BotEvent, Update } from "../../api.js";
import { isTaskEffect } from "../../router/outcomes.js";
import type { Cancel, NewJob } from "../../storage/backend.js";
import type { Run } from "../../transaction/run.js";
import { checkKey } from "../../transaction/tx.js";
import { seal, sealStored } from "../../values.js";
import { lastingConversationOf } from "../chats/group-upgrade.js";
import { conversationOf, laneOf } from "../chats/lanes.js";
import { eventUpdate } from "../events.js";
import { encodeEvent } from "../job-codec.js";
import { checkName, type Task, type TaskSpec } from "./task.js";

type TaskEffect = ReturnType<Task["cancel"]>["tasks"][number];

export type TaskEvent = BotEvent & { task: NonNullable<BotEvent["task"]> & { conversation?: string } };

export type Ending =
  | { outcome: "done"; result: unknown }
  | { outcome: "failed"; error: { description: string } }
  | { outcome: "cancelled" };

/**
 * A queue is a lane. Tasks with none pass through a lane for their name and conversation, and leave it as they begin.
 * The next then joins the back of those that are ready, which is how conversations take turns.
 */
export function taskJob(update: Update): NewJob {
  const { result: _result, error: _error, ...event } = update.event as TaskEvent;
  const { outcome: _outcome, ...task } = event.task;
  const { queue, key, conversation = conversationOf(update) } = task;
  const lane = queue === undefined ? `task:${conversation}:${event.name}` : `queue:${conversation}:${queue}`;
  const body = encodeEvent(sealStored({ ...update, event: { ...event, task } }, `The task "${event.name}"`));
  return { lane, body, key, task: event.name, conversation };
}

export const ownLaneOf = ({ task }: TaskEvent): string => `task:${task.id}`;

/** Throws if the result is no state value. */
export function outcomeJob(update: Update, { outcome, ...rest }: Ending): NewJob {
  const event = update.event as TaskEvent;
  if ("result" in rest && rest.result !== undefined) rest.result = seal(rest.result, "Its result");
  const ended = sealStored(
    { ...update, event: { ...event, ...rest, task: { ...event.task, outcome } } },
    "Its outcome",
  );
  return { lane: laneOf(ended), body: encodeEvent(ended) };
}

/** Adds a response's `tasks` to its run: jobs to add once its calls are over, and cancels for its commit. */
export async function stageTasks(run: Run, effects: unknown, known: ReadonlyMap<string, TaskSpec>, cause: Update) {
  const conversation = await lastingConversationOf(eventUpdate({ name: "" }, cause), run.transaction.tx.read);
  let started: { update: Update; isCancelled?: boolean }[] = [];
  const cancels: Cancel[] = [];
  if (!Array.isArray(effects)) throw new TypeError("The response's `tasks` is not a list. Return what `start` gives.");

  for (const [index, effect] of effects.entries()) {
    const what = `tasks[${index}]`;
    if (!isTaskEffect(effect)) throw new TypeError(`${what} is not what a task's \`start\` or \`cancel\` returns.`);
    const { name, key } = effect as TaskEffect;
    const spec = known.get(name);
    if (!spec) throw new Error(`The app does not list the task "${name}". Add it to makeApp's option \`tasks\`.`);
    if (!run.host.telegram) {
      throw new Error("Tasks need a server, but this app was called directly. Run it with poll, webhook or testBot.");
    }
    if (key !== undefined) checkKey(key, `${what}.key`);
    if (effect["~task"] === "cancel") {
      cancels.push({ task: name, conversation, key });
      const isNamed = ({ event }: Update) => event?.name === name && (key === undefined || event.task?.key === key);
      started = started.map((start) => (isNamed(start.update) ? { ...start, isCancelled: true } : start));
      continue;
    }
    const { queue } = effect;
    if (queue !== undefined) checkName(queue, `${what}.queue`);
    const data = effect.data === undefined ? undefined : seal(effect.data, `${what}.data`);
    await spec.parse(data);
    const task: TaskEvent["task"] = { id: crypto.randomUUID(), queue, key, conversation };
    started.push({ update: eventUpdate({ name, data, task }, cause) });
  }

  const jobs = started.map(({ update, isCancelled }) =>
    isCancelled ? outcomeJob(update, { outcome: "cancelled" }) : taskJob(update),
  );
  run.tasks = run.tasks.concat(jobs);
  run.cancels = run.cancels.concat(cancels);
}
