import { InvalidArgumentError, type Option } from "commander";
import { MAX_STORED_INTEGER } from "../../../core/chain/units.ts";
import { UserError } from "../../../core/errors.ts";
import { DEMO_MANAGER } from "../../../node/shards/demo/settings.ts";
import type { ShardsOptions } from "../../../node/shards/run-shards.ts";
import { parseHttpUrl } from "../../../node/sources/beacon-api/client/address.ts";
import { flag, wholeNumber } from "../flags/flag.ts";

export interface ShardFlags {
  executionRpc?: string;
  shardManager?: string;
  shardStartBlock?: number;
  shardCount?: number;
  shardPeriodLength?: number;
  shardCommitteeSize?: number;
  shardQuorum?: number;
  shardNotaryLockup?: number;
  demoShards?: boolean;
}

export type ShardsChoice = Pick<ShardsOptions, "settings" | "rpcUrl">;

/** Prysm's constants. They are not given to commander, so that a flag without a contract can be told from none. */
const DEFAULTS = { count: 100, periodLength: 5, committeeSize: 135, quorum: 90, notaryLockup: 16_128 };

function address(text: string): string {
  const [, digits] = /^(?:0x)?([0-9a-f]{40})$/.exec(text.trim().toLowerCase()) ?? [];
  if (!digits) throw new InvalidArgumentError("It must be an address of 40 hex digits.");
  return `0x${digits}`;
}

export function shardFlags(): Option[] {
  const number = (syntax: string, description: string, usual: number, min: number, max: number) =>
    flag(syntax, `${description} (default: ${usual})`).argParser(wholeNumber(min, max));
  return [
    flag("--execution-rpc <url>", "index collations, from the logs that this execution node gives"),
    flag("--shard-manager <address>", "the contract whose logs they are").argParser(address),
    number("--shard-start-block <number>", "the block in which it was created", 0, 0, MAX_STORED_INTEGER),
    number("--shard-count <count>", "its shards", DEFAULTS.count, 1, 1024),
    number("--shard-period-length <blocks>", "its period", DEFAULTS.periodLength, 1, 1_000_000),
    number("--shard-committee-size <seats>", "its committees", DEFAULTS.committeeSize, 1, 1024),
    number("--shard-quorum <votes>", "what elects a collation", DEFAULTS.quorum, 1, 1024),
    number("--shard-notary-lockup <periods>", "how long a leaving notary waits", DEFAULTS.notaryLockup, 0, 1e9),
    flag("--demo-shards", "add made-up collations to the demo"),
  ];
}

/** Null if collations are off. */
export function chooseShards(flags: ShardFlags, { isDemo }: { isDemo: boolean }): ShardsChoice | null {
  const given = shardFlags().find(
    (option) => !option.isBoolean() && flags[option.attributeName() as keyof ShardFlags] !== undefined,
  )?.long;
  if (flags.demoShards) {
    if (given) throw new UserError(`--demo-shards and ${given} cannot be used together`);
    if (!isDemo) throw new UserError("--demo-shards is for the demo: it would put made-up collations in a real index");
    return { settings: DEMO_MANAGER, rpcUrl: null };
  }
  if (!given) return null;
  const { executionRpc: rpcUrl, shardManager } = flags;
  if (!rpcUrl || !shardManager) throw new UserError(`${given} needs ${rpcUrl ? "--shard-manager" : "--execution-rpc"}`);
  parseHttpUrl("--execution-rpc", rpcUrl);
  const settings = {
    demo: false,
    address: shardManager,
    firstBlock: flags.shardStartBlock ?? 0,
    shardCount: flags.shardCount ?? DEFAULTS.count,
    periodLength: flags.shardPeriodLength ?? DEFAULTS.periodLength,
    committeeSize: flags.shardCommitteeSize ?? DEFAULTS.committeeSize,
    quorum: flags.shardQuorum ?? DEFAULTS.quorum,
    notaryLockup: flags.shardNotaryLockup ?? DEFAULTS.notaryLockup,
  };
  if (settings.quorum > settings.committeeSize) {
    throw new UserError(
      `--shard-quorum ${settings.quorum} is more than --shard-committee-size ${settings.committeeSize}`,
    );
  }
  return { settings, rpcUrl };
}
