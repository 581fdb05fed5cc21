import { describeError } from "../../core/errors.ts";
import { loadSettings } from "./config-file.ts";
import { program } from "./program.ts";

try {
  await loadSettings(program, process.argv);
  await program.parseAsync();
} catch (error) {
  console.error(`slotwatch: ${describeError(error)}`);
  process.exitCode = 1;
}
process.exit();
