import { expect } from "vitest";
import { writeChainFolder } from "../../node/devnet/chain-folder.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { PERFECT_SCENARIO } from "../../node/devnet/scenario.ts";
import { scratchDir } from "../support/scratch.ts";
import { startServer, waitFor } from "../support/slotwatch.ts";

export const GENESIS_TIME = 1_700_000_000;
/** Polls and retries scale with the slot, and a payload's timestamp allows none shorter. */
export const SLOT_MS = 1000;

/** Writes a devnet whose genesis is long past, and returns its folder. It is in Fulu from epoch 2. */
export async function writeChain(lastSlot, { seed = 11, scenario = {}, config = {} } = {}) {
  const directory = scratchDir();
  const options = {
    seed,
    validators: 32,
    genesisTime: GENESIS_TIME,
    config: devnetConfig({ SLOT_DURATION_MS: SLOT_MS, ELECTRA_FORK_EPOCH: 1, FULU_FORK_EPOCH: 2, ...config }),
    scenario: { ...PERFECT_SCENARIO, ...scenario },
  };
  await writeChainFolder(directory, options, lastSlot);
  return directory;
}

/** `slotwatch run`, with ways to wait for what it does. */
export async function follow(args, options) {
  const running = await startServer(["run", ...args], options);
  const lines = (pattern) => running.output.stdout.split("\n").filter((line) => pattern.test(line));
  const whileRunning = (what, probe) =>
    waitFor(what, () => {
      if (running.child.exitCode !== null) throw new Error(`slotwatch ended: ${running.output.stderr}`);
      return probe();
    }).catch((error) => Promise.reject(new Error(`${error.message}\n${running.output.stdout}`)));
  return {
    ...running,
    lines,
    says: (pattern) => whileRunning(`a line like ${pattern}`, () => lines(pattern)[0]),
    reaches: ({ root, slot }) => whileRunning(`slot ${slot}`, async () => (await running.status()).head_root === root),
    header: async (id) => (await (await fetch(`${running.url}/eth/v1/beacon/headers/${id}`)).json()).data,
  };
}

export function requestsTo(server, pattern) {
  return server.requests.filter(({ path }) => pattern.test(path));
}

/** Resolves once slotwatch has asked for the head this many more times, and so has had time to act on it. */
export function afterPolls(server, count) {
  const polls = () => requestsTo(server, /headers\/head/).length;
  const target = polls() + count;
  return waitFor(`${count} polls`, () => polls() >= target);
}

/** What a command that was refused leaves behind: a failure, and one line. */
export function refusal(pattern) {
  return { code: 1, stderr: expect.stringMatching(new RegExp(`^slotwatch: .*${pattern.source}.*\\n$`)) };
}
