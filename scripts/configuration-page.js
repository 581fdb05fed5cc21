// Prints docs/configuration.md, from the flags of the built command.
import { program } from "../dist/apps/cli/program.js";

const leavesOf = (command, path = []) =>
  command.commands.flatMap((child) => {
    const words = [...path, child.name()];
    return child.commands.length > 0 ? leavesOf(child, words) : [{ name: words.join(" "), command: child }];
  });
const commands = leavesOf(program);

const code = (text) => `\`${text}\``;
const row = (...cells) => `| ${cells.map((cell) => cell.replace(/[|*<]/g, escapeOutsideCode)).join(" | ")} |`;
const capitalized = (text) => text[0].toUpperCase() + text.slice(1);

function escapeOutsideCode(character, position, cell) {
  const isInCode = cell.slice(0, position).split("`").length % 2 === 0;
  return isInCode && character !== "|" ? character : `\\${character}`;
}

function flagRow({ flags, description, argChoices, defaultValue, mandatory }) {
  const choices = argChoices ? `: ${argChoices.map(code).join(", ")}` : "";
  const fallback = defaultValue === undefined ? "" : code(defaultValue);
  return row(code(flags), capitalized(description) + choices, mandatory ? "Required" : fallback);
}

/** Flags that the same commands take stand in one table. */
function flagTables() {
  const options = new Map(commands.flatMap(({ command }) => command.options.map((option) => [option.flags, option])));
  const takers = ({ flags }) =>
    commands.filter(({ command }) => command.options.some((other) => other.flags === flags));
  const heading = (names) => (names.length === commands.length ? "every command" : names.map(code).join(", "));
  const tables = Map.groupBy(options.values(), (option) => heading(takers(option).map(({ name }) => name)));
  return [...tables]
    .sort(([a], [b]) => Number(b === "every command") - Number(a === "every command"))
    .map(
      ([title, list]) =>
        `## For ${title}\n\n| Flag | Does | Default |\n| --- | --- | --- |\n${list.map(flagRow).join("\n")}`,
    );
}

const usageOf = ({ name, command }) =>
  [
    name,
    ...command.registeredArguments.filter(({ required }) => required).map((argument) => argument.name().toUpperCase()),
  ].join(" ");

console.log(`# Configuration

<!-- Made from the flags by \`npm run docs\`. -->

Each flag is also an environment variable: \`--data-dir\` is \`SLOTWATCH_DATA_DIR\`. It can also stand in a
[config file](operations.md#config-file). A flag wins over a variable, and that over the file.

| Command | Does |
| --- | --- |
${commands.map((each) => row(code(`slotwatch ${usageOf(each)}`), capitalized(each.command.description()))).join("\n")}

${flagTables().join("\n\n")}`);
