import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { expect, inject } from "vitest";

const BIN = fileURLToPath(new URL("../../bin/slotwatch.js", import.meta.url));
const WAIT_MS = 120_000;

/** Starts the built command. `exited` resolves to `{code, stdout, stderr}`. */
export function spawnSlotwatch(args, { env = {}, command: [node, bin] = [process.execPath, BIN], ...options } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(SLOTWATCH_|LODESTAR_|NODE_ENV$)/.test(name));
  const defaults = {
    NODE_COMPILE_CACHE: join(inject("scratch"), "compiled"),
    SLOTWATCH_RATE_LIMIT: "0",
    // A node that listens on loopback dials nothing else, so no test can reach a public boot node or peer.
    SLOTWATCH_LISTEN_ADDRESS: "127.0.0.1",
    SLOTWATCH_P2P_PORT: "0",
  };
  const child = spawn(node, [bin, ...args.map(String)], {
    ...options,
    stdio: ["ignore", "pipe", "pipe"],
    env: { ...Object.fromEntries(inherited), ...defaults, ...env },
  });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      output[stream] += text;
    });
  }
  const exited = once(child, "close").then(([code]) => ({ code, ...output }));
  const stop = (signal = "SIGTERM") => {
    child.kill(signal);
    return exited;
  };
  return { child, output, exited, stop, [Symbol.asyncDispose]: stop };
}

/** Runs a command to its end. */
export function runSlotwatch(args, options) {
  return spawnSlotwatch(args, options).exited;
}

/** Runs a command that has to succeed. */
export async function slotwatch(args, options) {
  const result = await runSlotwatch(args, options);
  if (result.code !== 0) throw new Error(`slotwatch ${args[0]} exited with ${result.code}: ${result.stderr}`);
  return result;
}

/** Starts `run` or `serve` on a free port. End it with `stop()`, or declare it with `await using`. */
export async function startServer(args, options) {
  const running = spawnSlotwatch([...args, "--port", 0], options);
  const findUrl = () => {
    if (running.child.exitCode !== null) throw new Error(`slotwatch ended early: ${running.output.stderr}`);
    return /the explorer is at (\S+)/.exec(running.output.stdout)?.[1];
  };
  const url = await waitFor("the explorer to listen", findUrl).catch(async (error) => {
    await running.stop();
    throw error;
  });
  const status = async () => (await fetch(`${url}/api/status`)).json();
  return { ...running, url, status };
}

/** Polls until `probe` gives something truthy, and returns that. The limit only keeps a broken run from hanging. */
export async function waitFor(what, probe, { intervalMs = 50 } = {}) {
  for (const deadline = Date.now() + WAIT_MS; Date.now() < deadline; await sleep(intervalMs)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`gave up waiting for ${what}`);
}

/** Runs a command that has to fail with one line that matches, and no stack trace. */
export async function expectRefusal(args, message, options) {
  const result = await runSlotwatch(args, options);
  expect(result.stderr).toMatch(/^slotwatch: [^\n]+\n$/);
  expect(result.stderr).toMatch(message);
  expect(result.stdout).not.toMatch(/^\s+at /m);
  expect(result.code).toBe(1);
  return result;
}
