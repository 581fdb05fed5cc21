import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { STATE_HEAP_FLAGS } from "../apps/cli/heap.ts";

const pathOf = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));

/** Runs one of the programs under this folder, with the heap that the node gets. Returns what it printed. */
export async function runProgram(name: string, args: readonly (string | number)[]): Promise<string> {
  const child = spawn(process.execPath, [...STATE_HEAP_FLAGS, pathOf(name), ...args.map(String)], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const [output, [code]] = await Promise.all([child.stdout.toArray(), once(child, "close")]);
  if (code !== 0) throw new Error(`${name} exited with ${code}`);
  return output.join("");
}

/** The built command, with its log. */
export class Slotwatch implements AsyncDisposable {
  readonly child: ChildProcess;
  readonly startedAt = Date.now();
  readonly #log: { time: number; msg: string }[] = [];
  readonly #closed: Promise<unknown[]>;

  /** `launcher` goes before the command line, as `taskset` does. */
  constructor(args: readonly string[], launcher: readonly string[] = []) {
    const [command = "", ...words] = [...launcher, process.execPath, pathOf("../bin/slotwatch.js"), ...args];
    const child = spawn(command, [...words, "--log-format", "json"], { stdio: ["ignore", "pipe", "inherit"] });
    createInterface(child.stdout).on("line", (line) => {
      if (line.startsWith("{")) this.#log.push(JSON.parse(line));
    });
    this.child = child;
    this.#closed = once(child, "close");
  }

  logged(pattern: RegExp): Promise<{ time: number; msg: string }> {
    return this.until(() => this.#log.find(({ msg }) => pattern.test(msg)), 100);
  }

  /** Polls until `probe` gives something, for as long as the command runs. */
  async until<T>(probe: () => T | Promise<T>, everyMs: number): Promise<NonNullable<T>> {
    for (;;) {
      const hadEnded = this.child.exitCode !== null;
      const result = await probe();
      if (result) return result;
      if (hadEnded) throw new Error(`slotwatch exited with ${this.child.exitCode}`);
      await sleep(everyMs);
    }
  }

  async finished(): Promise<void> {
    const [code] = await this.#closed;
    if (code !== 0) throw new Error(`slotwatch exited with ${code}`);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.child.kill("SIGTERM");
    await this.#closed;
  }
}
