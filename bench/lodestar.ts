import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { findFreePort } from "../apps/cli/postgres/embedded.ts";

const START_MS = 240_000;

/** Runs `lodestar dev` in `directory`, on loopback only and without discovery. Resolves once its API answers. */
export async function startLodestar(
  [program = "", ...command]: string[],
  directory: string,
  args: (string | number)[],
  { preset = "minimal" } = {},
) {
  const [port, restPort] = [await findFreePort(), await findFreePort()];
  const url = `http://127.0.0.1:${restPort}`;
  const flags = [
    ...["--dataDir", directory, "--listenAddress", "127.0.0.1", "--port", port, "--discv5=false", "--mdns=false"],
    ...["--rest.address", "127.0.0.1", "--rest.port", restPort, "--rest.namespace", "*", "--server", url],
  ];
  const child = spawn(program, [...command, "dev", ...flags, ...args].map(String), {
    cwd: directory,
    env: { ...process.env, LODESTAR_PRESET: preset },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const closed = once(child, "close");
  const ask = async (path: string, method = "GET") => {
    const response = await fetch(url + path, { method });
    if (!response.ok) throw new Error(`Lodestar answers ${path} with ${response.status}: ${await response.text()}`);
    return JSON.parse((await response.text()) || "{}").data;
  };
  const lodestar = {
    output: "",
    address: `/ip4/127.0.0.1/tcp/${port}`,
    ask,
    async head() {
      // At a genesis after phase0 it has no block to show.
      const head = await ask("/eth/v1/beacon/headers/head").catch(() => null);
      return { root: head?.root, slot: Number(head?.header.message.slot ?? 0) };
    },
    connect(address: string) {
      const [multiaddr = "", peerId = ""] = address.split("/p2p/");
      return ask(`/eth/v1/lodestar/connect_peer?${new URLSearchParams({ peerId, multiaddr })}`, "POST");
    },
    // 1.5.1 ignores SIGTERM.
    async [Symbol.asyncDispose]() {
      child.kill("SIGKILL");
      await closed;
    },
  };
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (text) => {
      lodestar.output += text;
    });
  }
  for (const deadline = Date.now() + START_MS; Date.now() < deadline && child.exitCode === null; await sleep(100)) {
    if (await ask("/eth/v1/node/version").catch(() => null)) return lodestar;
  }
  await lodestar[Symbol.asyncDispose]();
  throw new Error(`Lodestar did not start:\n${lodestar.output}`);
}
