import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Slotwatch } from "./programs.ts";
import { cachedFolder, describeHardware, openWorkbench, printFigures } from "./workbench.ts";

/** The method is in docs/performance.md. */

const { values } = parseArgs({
  options: {
    validators: { type: "string", default: "20000" },
    eras: { type: "string", default: "13" },
    "redis-url": { type: "string" },
    /** Lets every process use every core, so that a second worker brings no more hardware. */
    "share-cores": { type: "boolean", default: false },
    json: { type: "boolean", default: false },
  },
});
const [validators, eras] = [Number(values.validators), Number(values.eras)];
if (!Number.isInteger(validators) || validators < 64 || !Number.isInteger(eras) || eras < 3) {
  console.error("--validators must be a whole number from 64 up, and --eras one from 3 up");
  process.exit(1);
}
const folder = await cachedFolder(`eras-${validators}-${eras}`, "eras/write-eras.ts", [validators, eras]);

/** A core stands for a machine: the first has the node, Postgres and one worker, and a further worker brings its own. */
const onCore = (core: number) => (values["share-cores"] ? [] : ["taskset", "--cpu-list", String(core)]);
if (!values["share-cores"]) execFileSync("taskset", ["--all-tasks", "--cpu-list", "--pid", "0", String(process.pid)]);

/** From when the node hands out the eras until all of them can be queried. */
async function replayWith(workers: number): Promise<number> {
  console.log(`Replaying with ${workers} of \`slotwatch worker\`...`);
  await using bench = await openWorkbench();
  const redis = values["redis-url"] ? ["--redis-url", values["redis-url"]] : [];
  const servers = ["--database-url", bench.databaseUrl, ...redis];
  await using processes = new AsyncDisposableStack();
  for (let count = 0; count < workers; count++) processes.use(new Slotwatch(["worker", ...servers], onCore(count)));
  const dataDir = ["--data-dir", join(bench.scratch, "data")];
  const importing = processes.use(new Slotwatch(["import", folder, "--replayers", "0", ...dataDir, ...servers]));
  const [start, end] = [await importing.logged(/^ready for new blocks/), await importing.logged(/^imported up to/)];
  await importing.finished();
  const ranges = await bench.db.coverage.findMany({ where: { kind: "rewards" } });
  if (ranges.length !== 1 || ranges[0]?.firstSlot !== 0) throw new Error("the eras did not join into one ledger");
  return (end.time - start.time) / 1000;
}

const [one, two] = [await replayWith(1), await replayWith(2)];
const speedUp = Number((one / two).toFixed(2));
printFigures(
  {
    hardware: describeHardware(),
    validators,
    eras,
    cores_shared: values["share-cores"],
    one_worker_seconds: one,
    two_workers_seconds: two,
    speed_up: speedUp,
  },
  values.json,
);
