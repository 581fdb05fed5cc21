import { readFileSync } from "node:fs";
import { Argument, Command, type Option } from "commander";
import { describeError } from "../../core/errors.ts";
import { importFiles, run, runNodeOnly, runWorkerOnly, serve } from "./commands.ts";
import { addressFlags, httpFlags } from "./flags/http.ts";
import { dashboardFlags, exportFlags, monitorFlags, trialFlags } from "./flags/monitor.ts";
import { engineFlags, historyFlags, importFlags, sourceFlags } from "./flags/node.ts";
import { migrateFlags, storageFlags } from "./flags/storage.ts";
import { packagePath } from "./paths.ts";
import { shardFlags } from "./shards/flags.ts";

const { version, description } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
export const program = new Command("slotwatch").description(description).version(version);
program.configureOutput({
  outputError: (message, write) => write(`slotwatch: ${hideUrls(describeError(message)).replace(/^error: /, "")}\n`),
});

/** Commander quotes the arguments that it cannot place, and a URL may hold credentials. */
function hideUrls(message: string): string {
  return message.replace(/(?<=:\/\/)(.*(?=')|.*)/, "...");
}

/** Every command takes the storage flags. */
function command(name: string, summary: string, flags: Option[] = [], parent = program): Command {
  const added = parent.command(name, { isDefault: name === "run" }).description(summary);
  for (const flag of [...flags, ...storageFlags()]) added.addOption(flag);
  return added;
}

const nodeFlags = () => [...sourceFlags(), ...historyFlags(), ...engineFlags(), ...shardFlags()];
const webFlags = () => [...httpFlags(), ...dashboardFlags()];
const runFlags = () => [...nodeFlags(), ...webFlags(), ...monitorFlags()];

command("run", "node, worker and explorer together; the built-in demo chain by default", runFlags())
  .argument("[unknown...]")
  .usage("[options]")
  .action(([word], flags) =>
    word === undefined ? run(flags) : program.error(`unknown command '${word}'; see --help`),
  );
command("import", "verify and index a chain folder or era files, then exit", [...importFlags(), ...engineFlags()])
  .argument("<path...>")
  .action(importFiles);
command("serve", "the explorer and the APIs only", [...webFlags(), ...monitorFlags()]).action(serve);
command("node", "the node only, for workers that run elsewhere", nodeFlags()).action(runNodeOnly);
command("worker", "a worker only", monitorFlags()).action(runWorkerOnly);

// The commands below are imported lazily, as they load the Prisma client, which the supervisor does not need.
command("doctor", "try what `run` needs with the same flags, change nothing, and say what to do", runFlags()).action(
  async (flags) => (await import("./doctor/doctor.ts")).doctor(flags),
);
command("export", "daily statements of validators, on standard output; without tips and MEV", exportFlags()).action(
  async (flags) => (await import("./monitor/export.ts")).exportReport(flags),
);
const alerts = program.command("alerts").description("look after the validator monitor's alerts");
command("test", "send a trial alert to each target", trialFlags(), alerts).action(async (flags) =>
  (await import("./monitor/trial.ts")).sendTrial(flags),
);
command("verify", "add the stored ledger up again, and check it against its keyframes").action(async (flags) =>
  (await import("./maintenance/verify.ts")).verify(flags),
);
command("retry", "say why jobs fail, and try them again").action(async (flags) =>
  (await import("./maintenance/retry-jobs.ts")).retryJobs(flags),
);
const collations = program.command("collations").description("look after the collations of --shard-manager");
command("import", "check and keep collation bodies, from files and folders, binary or hex", [], collations)
  .argument("<path...>")
  .action(async (paths, flags) => (await import("./shards/import-bodies.ts")).importBodies(paths, flags));
command("reset", "forget the contract's logs, to follow another or change its parameters", [], collations).action(
  async (flags) => (await import("./shards/reset.ts")).resetCollations(flags),
);
command("health", "exit with 0 if a role on this host works; for containers", addressFlags())
  .addArgument(new Argument("<role>").choices(["node", "worker", "web"]))
  .action(async (role, flags) => (await import("./maintenance/health.ts")).checkHealth(role, flags));
const db = program.command("db").description("look after the database");
const dbCommands = () => import("./maintenance/db-commands.ts");
command("version", "the schema's version, and any pending migrations", [], db).action(async (flags) =>
  (await dbCommands()).printVersion(flags),
);
command("migrate", "apply the pending migrations", migrateFlags(), db).action(async (flags) =>
  (await dbCommands()).migrate(flags),
);
command("inspect", "what the index holds, and the size of each table", [], db).action(async (flags) =>
  (await dbCommands()).inspect(flags),
);
