import { join } from "node:path";
import { parseArgs } from "node:util";
import { catchUp } from "./pipeline/catch-up.ts";
import { linkChain, listBlocks, SLOTS_PER_EPOCH } from "./pipeline/chain-files.ts";
import { follow } from "./pipeline/follow.ts";
import { rowBaseline } from "./pipeline/row-baseline.ts";
import { growthPerEpoch, sumOf } from "./pipeline/sizes.ts";
import { runProgram } from "./programs.ts";
import { cachedFolder, describeHardware, openWorkbench, printFigures } from "./workbench.ts";

/** The method is in docs/performance.md. */

const FOLLOWED_EPOCHS = 2;
const { values } = parseArgs({
  options: {
    validators: { type: "string", default: "100000" },
    epochs: { type: "string", default: "20" },
    json: { type: "boolean", default: false },
  },
});
const [validators, epochs] = [Number(values.validators), Number(values.epochs)];
if (!Number.isInteger(validators) || validators < 64 || !Number.isInteger(epochs) || epochs < 2) {
  console.error("--validators must be a whole number from 64 up, and --epochs one from 2 up");
  process.exit(1);
}

const lastSlot = (epochs + FOLLOWED_EPOCHS) * SLOTS_PER_EPOCH;
const chain = await cachedFolder(`chain-${validators}-${lastSlot}`, "pipeline/write-chain.ts", [validators, lastSlot]);
const blocks = listBlocks(chain);

await using bench = await openWorkbench();
const { scratch, db, databaseUrl } = bench;
// Two blocks of the last epoch are held back, so that following meets an epoch boundary at once.
const imported = linkChain(
  chain,
  blocks.filter(({ slot }) => slot < epochs * SLOTS_PER_EPOCH - 2),
  join(scratch, "chain"),
);

console.log("Replaying with the bare library...");
const bareSeconds = Number(await runProgram("pipeline/bare-replay.ts", [imported]));

const storageFlags = ["--database-url", databaseUrl, "--data-dir", join(scratch, "data")];

console.log("Importing...");
const run = await catchUp(imported, storageFlags, db, bench.postgresPid);
console.log("Restarting, and following...");
const { restartSeconds, latencies } = await follow(blocks, storageFlags, db);
console.log("Measuring sizes...");
const paidEpochs = await db.settlement.count({ where: { epoch: { gt: 0 } } });
const growth = await growthPerEpoch(db, run.sizesAtStart, paidEpochs);
const baseline = await rowBaseline(db, databaseUrl);
const { activeValidators, validatorCount } = await db.epoch.findFirstOrThrow({ orderBy: { epoch: "desc" } });

const round = (value: number) => Number(value.toPrecision(3));
const p95 = (samples: number[]) =>
  round(samples.toSorted((a, b) => a - b)[Math.ceil(samples.length * 0.95) - 1] ?? Number.NaN);
const largestTables = Object.entries(growth)
  .sort(([, a], [, b]) => b - a)
  .slice(0, 8);
const figures = {
  hardware: describeHardware(),
  active_validators: activeValidators,
  validator_indices: validatorCount,
  epochs,
  unexplained_entries: await db.ledgerEntry.count({ where: { kind: "unexplained" } }),
  bare_replay_seconds: round(bareSeconds),
  pipeline_seconds: round(run.seconds),
  time_over_bare_replay: round(run.seconds / bareSeconds),
  pipeline_cpu_seconds: run.cpuSeconds,
  first_start_seconds: round(run.startSeconds),
  ledger_bytes_per_validator_epoch: round(sumOf(growth, { ledgerOnly: true }) / activeValidators),
  database_bytes_per_validator_epoch: round(sumOf(growth, { ledgerOnly: false }) / activeValidators),
  bytes_per_validator_epoch_by_table: Object.fromEntries(
    largestTables.map(([table, bytes]) => [table, round(bytes / activeValidators)]),
  ),
  row_baseline_bytes_per_validator_epoch: round(baseline.bytesPerRow),
  row_baseline_seconds_per_epoch: round(baseline.secondsPerEpoch),
  node_peak_megabytes: run.peakMegabytes.node,
  worker_peak_megabytes: run.peakMegabytes.worker,
  node_megabytes_by_epoch: run.nodeMegabytesByEpoch,
  head_latency_p95_seconds: p95(latencies.inEpoch),
  boundary_latency_p95_seconds: p95(latencies.atBoundary),
  restart_seconds: round(restartSeconds),
};
printFigures(figures, values.json);
