import { execFileSync } from "node:child_process";

function listProcesses() {
  const lines = execFileSync("ps", ["-A", "-o", "pid=,ppid=,stat=,args="], { encoding: "utf8" }).trim().split("\n");
  return lines
    .map((line) => /^\s*(\d+)\s+(\d+)\s+(\S+)\s+(.*)$/.exec(line))
    .filter((match) => match && !match[3].startsWith("Z"))
    .map(([, pid, parent, , command]) => ({ pid: Number(pid), parent: Number(parent), command }));
}

/** The live processes below one that the test started. */
export function descendantsOf(pid, all = listProcesses()) {
  return all.filter(({ parent }) => parent === pid).flatMap((child) => [child, ...descendantsOf(child.pid, all)]);
}

export function stillRunning(processes) {
  const live = new Set(listProcesses().map(({ pid }) => pid));
  return processes.filter(({ pid }) => live.has(pid));
}

/** The process of a role, or with "postmaster" the embedded Postgres server itself. */
export function findRole(pid, role) {
  const pattern = role === "postmaster" ? /\/postgres -D / : new RegExp(`roles/main\\.js ${role}$`);
  return descendantsOf(pid).find(({ command }) => pattern.test(command));
}

/** For a process that the test started, and that may have ended since. */
export function killIfAlive(pid, signal = "SIGKILL") {
  try {
    process.kill(pid, signal);
  } catch (error) {
    if (error.code !== "ESRCH") throw error;
  }
}
