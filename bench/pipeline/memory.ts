import { existsSync, readFileSync } from "node:fs";

export interface RoleMemory {
  /** Resident megabytes now, and the most that there ever were. */
  current: number;
  peak: number;
}

/** Of a role's process under a running slotwatch, its threads included. From /proc, so on Linux only. */
export function memoryOfRole(supervisorPid: number, role: string): RoleMemory | null {
  const read = (path: string) => (existsSync(path) ? readFileSync(path, "utf8") : "");
  const children = read(`/proc/${supervisorPid}/task/${supervisorPid}/children`).split(" ");
  const pid = children.find((child) => child && read(`/proc/${child}/cmdline`).endsWith(`\0${role}\0`));
  const status = pid ? read(`/proc/${pid}/status`) : "";
  const [current, peak] = ["VmRSS", "VmHWM"].map(
    (name) => Number(new RegExp(`${name}:\\s+(\\d+)`).exec(status)?.[1]) * 1024e-6,
  );
  return current && peak ? { current: Math.round(current), peak: Math.round(peak) } : null;
}
