// The tasks that an app lists, as a server comes to know them.
import { messageOfError } from "../../logger.js";
import type { BotRequest, Tx } from "../../spec.js";
import type { Backend, Cancel } from "../../storage/backend.js";
import type { Host } from "../../transaction/run.js";
import { lastingConversationOf } from "../chats/group-upgrade.js";
import { decodeBody, decodeProgress } from "../job-codec.js";
import type { Monitor } from "../monitor.js";
import type { TaskEvent } from "./jobs.js";
import { type AnyTask, specOf, type TaskSpec } from "./task.js";

/** Refuses anything but a list of tasks with different names. */
export function specsByName(tasks: readonly Pick<AnyTask, "name">[]): Map<string, TaskSpec> {
  if (!Array.isArray(tasks)) throw new TypeError("tasks must be a list, as in tasks: [weather].");
  const specs = new Map<string, TaskSpec>();
  for (const [index, task] of tasks.entries()) {
    const spec = specOf(task);
    if (!spec) throw new TypeError(`tasks[${index}] is not a task. List what task(name, { run }) returns.`);
    if ((specs.get(task.name) ?? spec) !== spec) {
      throw new TypeError(`Two tasks are named "${task.name}". A stored task is known by its name: give each its own.`);
    }
    specs.set(task.name, spec);
  }
  return specs;
}

export type Tasks = ReturnType<typeof makeTasks>;

export function makeTasks(
  state: Pick<Host["state"], "commit">,
  read: Tx["read"],
  begunTasks: Backend["begunTasks"],
  monitor: Monitor,
) {
  let known: Map<string, TaskSpec> | undefined;
  let hasCancelOn = false;

  function learn(tasks: readonly Pick<AnyTask, "name">[]): void {
    known = new Map([...(known ?? []), ...specsByName(tasks)]);
    hasCancelOn = [...known.values()].some(({ cancelOn }) => cancelOn);
  }

  async function cancelAsked(request: BotRequest): Promise<void> {
    const conversation = await lastingConversationOf(request.update, read);
    const cancel: Cancel[] = [];
    for (const { id, task = "", body, calls, cancelled } of await begunTasks(conversation)) {
      const spec = known?.get(task);
      if (!spec?.cancelOn || cancelled) continue;
      try {
        const event = decodeBody(body).update.event as TaskEvent;
        const running = { id: event.task.id, data: await spec.parse(event.data), saved: decodeProgress(calls).saved };
        if (await spec.cancelOn(request.update, running)) cancel.push({ task, conversation, id });
      } catch (cause) {
        const error = new Error(`The cancelOn of the task "${task}" failed: ${messageOfError(cause)}`, { cause });
        monitor.report(error, request, "A task goes on, since its cancelOn failed.");
      }
    }
    if (cancel.length > 0) await state.commit({ cancel });
  }

  return {
    learn,
    /** By name. Nothing until the app's manifest is known. */
    known: (): ReadonlyMap<string, TaskSpec> | undefined => known,
    /** Cancels the running tasks whose `cancelOn` asks for it, before the update's own handler runs. */
    cancelsFor: (request: BotRequest) => (hasCancelOn && !request.update.event ? cancelAsked(request) : undefined),
  };
}
