import { mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { startLodestar } from "./lodestar.ts";
import { listBlocks, SLOTS_PER_EPOCH } from "./pipeline/chain-files.ts";
import { Slotwatch } from "./programs.ts";
import { cachedFolder, describeHardware, openWorkbench, printFigures } from "./workbench.ts";

/** The method is in docs/performance.md. */

/** Past the first 1,024 blocks the server's quota would set the pace. */
const MAX_EPOCHS = 32;
const POLL_MS = 250;
const TIMEOUT_MS = 3_600_000;
const { values } = parseArgs({
  options: {
    validators: { type: "string", default: "100000" },
    epochs: { type: "string", default: "22" },
    lodestar: { type: "string" },
    json: { type: "boolean", default: false },
  },
});
const [validators, epochs] = [Number(values.validators), Number(values.epochs)];
if (
  !Number.isInteger(validators) ||
  validators < 64 ||
  !Number.isInteger(epochs) ||
  epochs < 2 ||
  epochs > MAX_EPOCHS
) {
  console.error(`--validators must be a whole number from 64 up, and --epochs one from 2 to ${MAX_EPOCHS}`);
  process.exit(1);
}

const lastSlot = epochs * SLOTS_PER_EPOCH;
const chain = await cachedFolder(`chain-${validators}-${lastSlot}`, "pipeline/write-chain.ts", [validators, lastSlot]);
const blocks = listBlocks(chain);
const headSlot = blocks.at(-1)?.slot ?? 0;
const network = [
  "--testnet-dir",
  chain,
  "--listen-address",
  "127.0.0.1",
  "--p2p-port",
  "0",
  "--disable-discovery",
  "--disable-quic",
];

await using serving = await openWorkbench();
const storage = ["--database-url", serving.databaseUrl, "--data-dir", join(serving.scratch, "data")];
console.log("Importing the chain that is served...");
await new Slotwatch(["import", chain, ...storage]).finished();

/**
 * Both clients are timed alike: each has started and has no peer, the server then starts and dials it, and the clock
 * runs from there until the client has the head.
 */
async function timeSync(address: string, slotOfHead: () => Promise<number>) {
  // Lodestar asks only peers that have some of its columns, even for blocks too old to need any.
  await using server = new Slotwatch(["node", ...storage, ...network, "--supernode", "--libp2p-addresses", address]);
  const { time } = await server.logged(/^listening for peers/);
  async function secondsUntil(slot: number): Promise<number> {
    await server.until(async () => {
      if (Date.now() - time > TIMEOUT_MS) throw new Error(`the client at ${address} has not reached slot ${slot}`);
      return (await slotOfHead()) >= slot;
    }, POLL_MS);
    return (Date.now() - time) / 1000;
  }
  const [secondsToFirstBlock, seconds] = [await secondsUntil(1), await secondsUntil(headSlot)];
  return { seconds, secondsToFirstBlock, blocksPerSecond: Number((blocks.length / seconds).toFixed(1)) };
}

async function timeSlotwatch() {
  await using bench = await openWorkbench();
  const flags = ["--database-url", bench.databaseUrl, "--data-dir", join(bench.scratch, "data"), "--port", "0"];
  await using client = new Slotwatch(["run", ...flags, ...network]);
  const address = (await client.logged(/^listening for peers/)).msg.replace(/.* /, "");
  return await timeSync(address, async () => (await bench.db.head.findFirst())?.slot ?? 0);
}

async function timeLodestar(program: string) {
  const directory = join(serving.scratch, "lodestar");
  mkdirSync(directory);
  const flags = [
    "--paramsFile",
    join(chain, "config.yaml"),
    "--genesisStateFile",
    join(chain, "genesis.ssz"),
    "--sync.isSingleNode=false",
  ];
  // The heap that its own launcher gives it.
  const command = [process.execPath, "--max-old-space-size=8192", resolve(program)];
  await using lodestar = await startLodestar(command, directory, flags, {
    preset: "mainnet",
  });
  return await timeSync(lodestar.address, async () => (await lodestar.head()).slot);
}

console.log("Syncing...");
printFigures(
  {
    hardware: describeHardware(),
    activeValidators: validators,
    blocks: blocks.length,
    slotwatch: await timeSlotwatch(),
    lodestar: values.lodestar ? await timeLodestar(values.lodestar) : null,
  },
  values.json,
);
