import { readFileSync } from "node:fs";

/** What processes use, read from Linux's /proc. A process that has just ended counts as nothing. */

const TICKS_PER_SECOND = 100;

function read(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return "";
  }
}

function childrenOf(pid: number): number[] {
  return read(pid, `task/${pid}/children`).split(" ").filter(Boolean).map(Number);
}

/** The process of one of a supervisor's roles. */
export function findRole(supervisor: number, role: string): number | undefined {
  return childrenOf(supervisor).find((pid) => read(pid, "cmdline").endsWith(`\0${role}\0`));
}

/** Resident size in megabytes, now and at its highest. */
export function memoryOf(pid: number): { current: number; peak: number } {
  const status = read(pid, "status");
  const megabytes = (field: string) =>
    Math.round((Number(new RegExp(`${field}:\\s+(\\d+)`).exec(status)?.[1] ?? 0) * 1024) / 1e6);
  return { current: megabytes("VmRSS"), peak: megabytes("VmHWM") };
}

/** User and system time. `whole` is the process with all its threads, and its children, live or ended. */
export function cpuSecondsOf(pid: number, part: "main thread" | "whole"): number {
  const fields =
    read(pid, part === "whole" ? "stat" : `task/${pid}/stat`)
      .split(") ")[1]
      ?.split(" ") ?? [];
  const own = fields.slice(11, part === "whole" ? 15 : 13).reduce((sum, ticks) => sum + Number(ticks), 0);
  const children = part === "whole" ? childrenOf(pid) : [];
  return children.reduce((sum, child) => sum + cpuSecondsOf(child, part), own / TICKS_PER_SECOND);
}
