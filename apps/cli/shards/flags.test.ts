import { Command } from "commander";
import { expect, test } from "vitest";
import { chooseShards, shardFlags } from "./flags.ts";

const ADDRESS = "7E5F4552091A69125d5DfCb7b8C2659029395Bdf";
const CONTRACT = `--execution-rpc http://127.0.0.1:1/key --shard-manager ${ADDRESS}`;

function choose(line, isDemo = false) {
  const command = new Command().exitOverride().configureOutput({ writeErr() {} });
  for (const flag of shardFlags()) command.addOption(flag);
  return chooseShards(command.parse(line.split(" ").filter(Boolean), { from: "user" }).opts(), { isDemo });
}

test("collations are off unless asked for, and take Prysm's constants unless told", () => {
  expect(choose("")).toBeNull();
  expect(choose(`${CONTRACT} --shard-period-length 100`).settings).toEqual({
    ...{ demo: false, address: `0x${ADDRESS.toLowerCase()}`, firstBlock: 0, shardCount: 100, periodLength: 100 },
    ...{ committeeSize: 135, quorum: 90, notaryLockup: 16_128 },
  });
});

test.each([
  ["--execution-rpc http://127.0.0.1:1", "--execution-rpc needs --shard-manager"],
  [`--shard-manager ${ADDRESS}`, "--shard-manager needs --execution-rpc"],
  ["--shard-start-block 0", "--shard-start-block needs --execution-rpc"],
  ["--shard-manager 0x1234", "40 hex digits"],
  [`--execution-rpc ws://127.0.0.1:1/key --shard-manager ${ADDRESS}`, /^--execution-rpc must be a valid URL[^k]*$/],
  [`${CONTRACT} --shard-committee-size 6`, "--shard-quorum 90 is more than --shard-committee-size 6"],
  [`${CONTRACT} --shard-period-length 0`, "from 1 to"],
  [`${CONTRACT} --demo-shards`, "cannot be used together"],
  ["--demo-shards", "in a real index"],
])("%s is refused", (line, message) => {
  expect(() => choose(line)).toThrow(message);
});
