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
const POLL_MS = 100;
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
async function timeSync(address: string, hasHead: () => Promise<boolean>): Promise<number> {
  await using server = new Slotwatch(["node", ...storage, ...network, "--libp2p-addresses", address]);
  const { time } = await server.logged(/^listening for peers/);
  await server.until(hasHead, POLL_MS);
  return (Date.now() - time) / 1000;
}

async function timeSlotwatch(): Promise<number> {
  await using bench = await openWorkbench();
  const flags = ["--database-url", bench.databaseUrl, "--data-dir", join(bench.scratch, "data"), "--port", "0"];
  await using client = new Slotwatch(["run", ...flags, ...network]);
  const address = (await client.logged(/^listening for peers/)).msg.replace(/.* /, "");
  return await timeSync(address, async () => (await bench.db.head.findFirst())?.slot === headSlot);
}

async function timeLodestar(program: string): Promise<number> {
  const directory = join(serving.scratch, "lodestar");
  mkdirSync(directory);
  const flags = [
    "--paramsFile",
    join(chain, "config.yaml"),
    "--genesisStateFile",
    join(chain, "genesis.ssz"),
    "--sync.isSingleNode=false",
  ];
  await using lodestar = await startLodestar([process.execPath, resolve(program)], directory, flags, {
    preset: "mainnet",
  });
  return await timeSync(lodestar.address, async () => (await lodestar.head()).slot === headSlot);
}

const describe = (seconds: number) => ({
  seconds: Number(seconds.toFixed(1)),
  blocksPerSecond: Number((blocks.length / seconds).toFixed(1)),
});
console.log("Syncing...");
printFigures(
  {
    hardware: describeHardware(),
    activeValidators: validators,
    blocks: blocks.length,
    slotwatch: describe(await timeSlotwatch()),
    lodestar: values.lodestar ? describe(await timeLodestar(values.lodestar)) : null,
  },
  values.json,
);
