import type { Engine } from "../engine/engine.js";
import { LATENCY_BOUNDS_MS } from "../engine/monitor.js";

export interface Health {
  /** True only in the state "running". */
  ok: boolean;
  /** "degraded" means that intake, the storage or calls are being retried: see `lastError`. */
  state: "running" | "degraded" | "stopping" | "stopped";
  /** When Telegram last answered this process's poll. */
  lastPollAt?: Date;
  /** The latest error of any kind, which may have passed. */
  lastError?: { message: string; at: Date };
  /** Updates and events that are not finished, in all processes. */
  backlog: number;
  /** Timers that are waiting. */
  timers: number;
  /** Set-aside updates and failed calls: see `server.parked()`. */
  parked: number;
  /** Updates whose handler failed, and tasks whose failure no route took: see `server.failed()`. */
  failed: number;
  /** In all processes. */
  tasks: { waiting: number; running: number };
  /** Whether intake is paused, by a full backlog or a failing storage. A full backlog does not change `ok`. */
  paused: boolean;
  /** The mean time from storing an update to finishing its last call. */
  meanLatencyMs: number;
  /** Counted by this process since it started. `rateLimited` counts 429s, and `dropped` the parked or failed work that made way for newer. */
  totals: Record<
    | "updates"
    | "events"
    | "handlerErrors"
    | "calls"
    | "failedCalls"
    | "rateLimited"
    | "setAside"
    | "retriedTasks"
    | "failedTasks"
    | "dropped",
    number
  >;
}

export type HealthParts = Pick<Engine, "life" | "monitor" | "queue" | "inbox">;

export function healthOf({ life, monitor, queue, inbox }: HealthParts): Health {
  const { faults, last, latency, totals } = monitor;
  const degraded = Object.values(faults).some(({ size }) => size > 0);
  const state = life.phase === "running" && degraded ? "degraded" : life.phase;
  return {
    ok: state === "running",
    state,
    lastPollAt: last.pollAt,
    lastError: last.error,
    backlog: queue.counts.backlog,
    timers: queue.counts.timers,
    parked: queue.counts.parked,
    failed: queue.counts.failed,
    tasks: { waiting: queue.counts.tasks - queue.counts.runningTasks, running: queue.counts.runningTasks },
    paused: !inbox.isOpen(),
    meanLatencyMs: latency.sumMs / (latency.count || 1),
    totals: { ...totals },
  };
}

/** The Prometheus text format. */
export function metricsOf(parts: HealthParts): string {
  const { ok, backlog, timers, parked, failed, tasks, paused, totals, lastPollAt } = healthOf(parts);
  const { buckets, count, sumMs } = parts.monitor.latency;
  const head = (name: string, type: string, help: string) => [
    `# HELP tg_ring_${name} ${help}`,
    `# TYPE tg_ring_${name} ${type}`,
  ];
  const metric = (name: string, value: number, help: string) => [
    ...head(name, name.endsWith("_total") ? "counter" : "gauge", help),
    `tg_ring_${name} ${value}`,
  ];
  let soFar = 0;
  const cumulative = LATENCY_BOUNDS_MS.map((ms, index) => {
    soFar += buckets[index] ?? 0;
    return `tg_ring_latency_seconds_bucket{le="${ms / 1000}"} ${soFar}`;
  });
  const lines = [
    ...metric("healthy", Number(ok), "1 while running with no fault."),
    ...metric("updates_total", totals.updates, "Updates finished."),
    ...metric("events_total", totals.events, "Timers and other events finished."),
    ...metric("handler_errors_total", totals.handlerErrors, "Handlers that threw or ran past their deadline."),
    ...metric("calls_total", totals.calls, "Calls carried out."),
    ...metric("failed_calls_total", totals.failedCalls, "Calls given up on."),
    ...metric("rate_limited_total", totals.rateLimited, "Answers of 429 from Telegram."),
    ...metric("set_aside_total", totals.setAside, "Updates set aside for crashing the process."),
    ...metric("backlog", backlog, "Unfinished updates and events, in all processes."),
    ...metric("timers", timers, "Waiting timers, in all processes."),
    ...metric("parked", parked, "Set-aside updates and failed calls that are kept."),
    ...metric("failed", failed, "Failed updates and tasks that are kept."),
    ...metric("dropped_total", totals.dropped, "Parked or failed work dropped to make way for newer."),
    ...metric("paused", Number(paused), "1 while intake is paused."),
    ...metric("tasks_waiting", tasks.waiting, "Tasks that wait for a turn or a retry, in all processes."),
    ...metric("tasks_running", tasks.running, "Running tasks, in all processes."),
    ...metric("tasks_retried_total", totals.retriedTasks, "Attempts that failed and are tried again."),
    ...metric("tasks_failed_total", totals.failedTasks, "Tasks that failed for good."),
    ...metric("last_poll_timestamp_seconds", (lastPollAt?.getTime() ?? 0) / 1000, "When a poll was last answered."),
    ...head("latency_seconds", "histogram", "From storing an update to finishing its last call."),
    ...cumulative,
    `tg_ring_latency_seconds_bucket{le="+Inf"} ${count}`,
    `tg_ring_latency_seconds_sum ${sumMs / 1000}`,
    `tg_ring_latency_seconds_count ${count}`,
  ];
  return `${lines.join("\n")}\n`;
}
