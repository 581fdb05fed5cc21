import { isSupportedFork } from "../../core/chain/chain-spec.ts";
import { type Epoch, MAX_STORED_INTEGER } from "../../core/chain/units.ts";
import type { RawConfig } from "./raw-config.ts";

export interface ScheduledFork {
  name: string;
  epoch: Epoch;
  version: string;
}

export interface ForkDifference {
  /** The first epoch at which the two chains part. */
  epoch: Epoch;
  /** Such as "fulu at epoch 12, not at epoch 10". */
  description: string;
}

const SCHEDULE_KEY = /_FORK_(EPOCH|VERSION)$/;

/** Read from the keys alone, so that it includes forks that neither we nor Lodestar have heard of. Earliest first. */
export function scheduledForks({ values }: RawConfig): ScheduledFork[] {
  const forks = Object.entries(values).flatMap(([key, value]) => {
    const prefix = /^(\w+)_FORK_EPOCH$/.exec(key)?.[1];
    const epoch = Number.parseInt(String(value), 10);
    // "Never" is 2^64 - 1 by the spec, and any huge number by habit.
    if (!prefix || !(epoch <= MAX_STORED_INTEGER)) return [];
    return [{ name: prefix.toLowerCase(), epoch, version: forkVersion(values[`${prefix}_FORK_VERSION`]) }];
  });
  return forks.sort((a, b) => a.epoch - b.epoch);
}

export function firstUnverifiableFork(config: RawConfig): ScheduledFork | null {
  return scheduledForks(config).find(({ name }) => !isSupportedFork(name)) ?? null;
}

/** `base` with the forks of `winner`. One that the winner does not mention is not scheduled. */
export function withScheduleOf(winner: RawConfig, base: RawConfig): RawConfig {
  const values = Object.fromEntries([
    ...Object.entries(base.values).filter(([key]) => !SCHEDULE_KEY.test(key)),
    ...Object.entries(winner.values).filter(([key]) => SCHEDULE_KEY.test(key) || key === "BLOB_SCHEDULE"),
  ]);
  values.GENESIS_FORK_VERSION ??= base.values.GENESIS_FORK_VERSION;
  return { ...base, origin: `${base.origin} with the forks of ${winner.origin}`, values };
}

/** The earliest way in which the forks of `found` are not those of `expected`. */
export function firstForkDifference(found: RawConfig, expected: RawConfig): ForkDifference | null {
  const [theirs, ours] = [scheduledForks(found), scheduledForks(expected)];
  const when = (fork?: ScheduledFork) => (fork ? `at epoch ${fork.epoch}` : "unscheduled");
  for (const { name, epoch } of [...theirs, ...ours].sort((a, b) => a.epoch - b.epoch)) {
    const [is, was] = [theirs, ours].map((forks) => forks.find((fork) => fork.name === name));
    if (is?.epoch !== was?.epoch) return { epoch, description: `${name} ${when(is)}, not ${when(was)}` };
    if (is?.version !== was?.version) {
      return { epoch, description: `${name} with version ${is?.version}, not ${was?.version}` };
    }
  }
  return null;
}

/** Describes a change of the forks or of the blob limits, which are forks in all but name. */
export function describeScheduleChange(found: RawConfig, expected: RawConfig): string | null {
  const fork = firstForkDifference(found, expected);
  if (fork) return fork.description;
  // Not every client reports the blob schedule.
  const isSame = found.values.BLOB_SCHEDULE === undefined || blobLimits(found) === blobLimits(expected);
  return isSame ? null : "another blob schedule";
}

/** Configs write a version with or without 0x, in either case. */
export function forkVersion(value: unknown): string {
  return `0x${String(value ?? "")
    .trim()
    .toLowerCase()
    .replace(/^0x/, "")}`;
}

function blobLimits({ values: { BLOB_SCHEDULE } }: RawConfig): string {
  const entries = Array.isArray(BLOB_SCHEDULE) ? BLOB_SCHEDULE : [];
  return entries
    .map((entry) => `${entry?.EPOCH}:${entry?.MAX_BLOBS_PER_BLOCK}`)
    .sort()
    .join();
}
