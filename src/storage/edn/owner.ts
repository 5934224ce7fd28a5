// Names a process so that another can tell whether it still runs. A pid is not enough: pids are reused,
// a zombie keeps its own, and every container has a pid 1.
import { createHash } from "node:crypto";
import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";

/** "pid-start-place", where the place is a hash of the machine, boot and container in which the pid has meaning. */
export function ownName(): string {
  return `${process.pid}-${procStat(process.pid)?.start ?? 0}-${place()}`;
}

/** Undefined if the system cannot say: the owner is in another container, or there is no /proc. */
export function isRunning(owner: string): boolean | undefined {
  const [pid, start, where] = owner.split("-");
  if (where !== place()) return undefined;
  const stat = procStat(Number(pid));
  if (stat) return stat.start === start && stat.state !== "Z" && stat.state !== "X";
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ESRCH") return false;
  }
  return undefined;
}

function place(): string {
  let facts: string;
  try {
    facts = readFileSync("/proc/sys/kernel/random/boot_id", "utf8") + readlinkSync("/proc/self/ns/pid");
  } catch {
    facts = hostname();
  }
  return createHash("sha256").update(facts).digest("hex").slice(0, 12);
}

function procStat(pid: number): { state?: string; start?: string } | undefined {
  try {
    // A /proc inherited from outside a container counts pids differently.
    if (readlinkSync("/proc/self") !== `${process.pid}`) return undefined;
    const line = readFileSync(`/proc/${pid}/stat`, "utf8");
    const fields = line.slice(line.lastIndexOf(")") + 2).split(" ");
    return { state: fields[0], start: fields[19] };
  } catch {
    return undefined;
  }
}
