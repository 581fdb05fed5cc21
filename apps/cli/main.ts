import { readFileSync } from "node:fs";
import { Command, type Option } from "commander";
import { describeError } from "../../core/errors.ts";
import { importFiles, run, runNodeOnly, runWorkerOnly, serve } from "./commands.ts";
import { historyFlags, httpFlags, importFlags, sourceFlags, storageFlags } from "./flags.ts";
import { packagePath } from "./paths.ts";
import { retryJobs } from "./retry-jobs.ts";

const { version, description } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
const program = new Command("slotwatch").description(description).version(version);
program.configureOutput({
  outputError: (message, write) => write(`slotwatch: ${hideUrls(describeError(message)).replace(/^error: /, "")}\n`),
});

/** Commander quotes the arguments that it cannot place, and a URL may hold credentials. */
function hideUrls(message: string): string {
  return message.replace(/(?<=:\/\/)(.*(?=')|.*)/, "...");
}

function command(name: string, summary: string, flags: Option[], isDefault = false): Command {
  const added = program.command(name, { isDefault }).description(summary);
  for (const flag of flags) added.addOption(flag);
  return added;
}

command(
  "run",
  "node, worker and explorer together; the built-in demo chain by default",
  [...sourceFlags(), ...historyFlags(), ...storageFlags(), ...httpFlags()],
  true,
)
  .argument("[unknown...]")
  .usage("[options]")
  .action(([word], flags) =>
    word === undefined ? run(flags) : program.error(`unknown command '${word}'; see --help`),
  );
command("import", "verify and index a chain folder, a folder of era files or single .era files, then exit", [
  ...importFlags(),
  ...storageFlags(),
])
  .argument("<path...>")
  .action(importFiles);
command("serve", "the explorer and the APIs only", [...storageFlags(), ...httpFlags()]).action(serve);
command("node", "the node only, for workers that run elsewhere", [
  ...sourceFlags(),
  ...historyFlags(),
  ...storageFlags(),
]).action(runNodeOnly);
command("worker", "a worker only", storageFlags()).action(runWorkerOnly);
command("retry", "say why jobs of a running slotwatch fail, and try them again", storageFlags()).action(retryJobs);

try {
  await program.parseAsync();
} catch (error) {
  console.error(`slotwatch: ${describeError(error)}`);
  process.exitCode = 1;
}
process.exit();
