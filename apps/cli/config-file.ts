import { type Command, InvalidArgumentError, type Option } from "commander";
import { parseYamlMapping } from "../../core/text-file.ts";
import { MIB, readInputFile } from "../../node/input-file.ts";

const SWITCH_VALUE = /^(true|false|yes|no|on|off|1|0)$/i;
const OFF = /^(|0|false|no|off)$/i;

/**
 * A config file's settings become the environment variables that are not set, before any flag is parsed.
 * So a flag wins over a variable, and a variable over the file. An empty variable, as Compose passes on, is not set.
 */
export async function loadSettings(program: Command, argv: readonly string[]): Promise<void> {
  const options = new Map(optionsOf(program).map((option) => [normalize(option.name()), option]));
  const path = configPath(argv) ?? process.env.SLOTWATCH_CONFIG;
  const settings = path ? await readInputFile(path, MIB, (bytes) => toVariables(parseYamlMapping(bytes), options)) : [];
  for (const [variable, value] of settings) process.env[variable] ||= value;

  // Commander takes any value of a switch's variable as "on", even "false", and an empty value as a setting.
  for (const option of options.values()) {
    const value = process.env[option.envVar ?? ""]?.trim();
    if (value === "" || (option.isBoolean() && OFF.test(value ?? ""))) delete process.env[option.envVar ?? ""];
  }
}

function optionsOf(command: Command): Option[] {
  return [...command.options.filter(({ envVar }) => envVar), ...command.commands.flatMap(optionsOf)];
}

function configPath(argv: readonly string[]): string | undefined {
  const position = argv.findLastIndex((word) => word === "--config" || word.startsWith("--config="));
  return position < 0 ? undefined : argv[position]?.slice("--config=".length) || argv[position + 1];
}

/** `data-dir`, `data_dir`, `dataDir` and `SLOTWATCH_DATA_DIR` are one setting. */
function normalize(name: string): string {
  return name.toLowerCase().replace(/^slotwatch_|[-_\s]/g, "");
}

function toVariables(mapping: Record<string, unknown>, options: ReadonlyMap<string, Option>): [string, string][] {
  const variables = new Map<string, string>();
  for (const [key, value] of Object.entries(mapping)) {
    const option = options.get(normalize(key));
    if (!option?.envVar || option.name() === "config")
      throw new Error(`"${key}" is no setting; the names are those of the flags`);
    if (variables.has(option.envVar)) throw new Error(`${option.name()} is set twice`);
    variables.set(option.envVar, checkedText(key, value, option));
  }
  return [...variables];
}

/** Values are not quoted in messages, since some hold passwords. */
function checkedText(key: string, value: unknown, option: Option): string {
  const items = [value].flat();
  if (items.some((item) => typeof item !== "string")) throw new Error(`${key} takes a single value`);
  const text = items.join(",").trim();
  if (/^(|~|null)$/.test(text)) return "";
  if (items.length > 1 && !takesList(option, String(items[0]))) throw new Error(`${key} takes a single value`);
  if (option.isBoolean() && !SWITCH_VALUE.test(text)) throw new Error(`${key} must be true or false`);
  try {
    option.parseArg?.(text, undefined);
  } catch (error) {
    throw error instanceof InvalidArgumentError ? new Error(`${key} is invalid. ${error.message}`) : error;
  }
  return text;
}

/** A repeatable flag parses to an array. A value that does not parse passes here, and `checkedText` reports it. */
function takesList(option: Option, item: string): boolean {
  try {
    return Array.isArray(option.parseArg?.(item, undefined));
  } catch {
    return true;
  }
}
