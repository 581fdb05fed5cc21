import { isIPv4 } from "node:net";
import type { ENR } from "@chainsafe/enr";
import type { BeaconConfig } from "@lodestar/config";
import { ssz } from "@lodestar/types";
import { z } from "zod";
import { toHex } from "../../../../core/bytes.ts";
import type { Epoch, Slot } from "../../../../core/chain/units.ts";
import type { Logger } from "../../../../core/log.ts";
import { setNotice } from "../../../../core/notices.ts";
import { computeEpochAtSlot, computeStartSlotAtEpoch } from "../../../consensus/slots.ts";
import type { WallClock } from "../../wall-clock.ts";
import { digestPeriods } from "../digests.ts";
import { scopeOf } from "../transport/addresses.ts";

/** A fork or a change of the blob schedule, as a node's record announces it. */
export const announcedFork = z.object({
  // FAR_FUTURE_EPOCH, or any epoch this large, means that no fork is scheduled.
  epoch: z.int().positive().max(1e9),
  version: z.string(),
  /** The `nfd` field, which records have from Fulu on. */
  digest: z.string().nullable(),
});
export type AnnouncedFork = z.infer<typeof announcedFork>;

/** A peer that we are connected to. Other ENRs are not counted, as anyone can make any number of them. */
export interface Witness {
  ip: string;
  record: ENR;
}

export interface NextForkDependencies {
  config: BeaconConfig;
  clock: Pick<WallClock, "slot" | "startOf">;
  /** The last slot before a fork that our config has but that we cannot verify. That fork has its own notice. */
  lastSlot: Slot;
  log: Logger;
}

/** With fewer peers than this, the notice is neither raised nor cleared. */
const QUORUM = 5;

/** Tells the user of a fork that most peers expect and that our config lacks. */
export class NextFork {
  /** The announced fork. It is remembered after its peers are gone, as they all disconnect when it activates. */
  fork: AnnouncedFork | null;
  readonly #dependencies: NextForkDependencies;
  #logged: string | null = null;

  constructor(remembered: AnnouncedFork | null, dependencies: NextForkDependencies) {
    this.#dependencies = dependencies;
    this.fork = remembered && !this.#isKnown(remembered) ? remembered : null;
  }

  get hasPassed(): boolean {
    return this.fork !== null && computeEpochAtSlot(this.#dependencies.clock.slot) >= this.fork.epoch;
  }

  update(witnesses: readonly Witness[], finalizedEpoch: Epoch): void {
    // After the fork only peers that lack it remain, so only finality past it on our chain shows that it was cancelled.
    if (this.fork && finalizedEpoch > this.fork.epoch) this.fork = null;
    if (!this.hasPassed) this.#count(witnesses);
    const notice = this.#describe();
    if (notice && notice !== this.#logged) this.#dependencies.log.warn(notice);
    this.#logged = notice;
    setNotice("next_fork", notice);
  }

  #count(witnesses: readonly Witness[]): void {
    const currentEpoch = computeEpochAtSlot(this.#dependencies.clock.slot);
    const records = [...new Map(witnesses.map((witness) => [operatorOf(witness), witness.record])).values()];
    const unknown = records
      .flatMap((record) => readAnnouncedFork(record) ?? [])
      .filter((fork) => fork.epoch > currentEpoch && !this.#isKnown(fork));
    const [most = []] = [...Map.groupBy(unknown, ({ epoch }) => epoch).values()].sort((a, b) => b.length - a.length);
    const isMajority = 2 * most.length > records.length;
    if (isMajority && most.length >= QUORUM) this.fork = most[0] ?? null;
    if (!isMajority && records.length >= QUORUM) this.fork = null;
  }

  /** Ahead of a blob-schedule change, clients differ on which fork's version to name, so any of ours will do. */
  #isKnown({ epoch, version, digest }: AnnouncedFork): boolean {
    const { config, lastSlot } = this.#dependencies;
    if (computeStartSlotAtEpoch(epoch) > lastSlot) return true;
    const periods = digestPeriods(config);
    return (
      periods.some(({ firstEpoch }) => firstEpoch === epoch) &&
      config.forksAscendingEpochOrder.some((fork) => toHex(fork.version) === version) &&
      (digest === null || periods.some((period) => toHex(period.digest) === digest))
    );
  }

  #describe(): string | null {
    if (!this.fork) return null;
    const { epoch } = this.fork;
    const time = new Date(this.#dependencies.clock.startOf(computeStartSlotAtEpoch(epoch)));
    const fork = `a fork at epoch ${epoch} (${time.toISOString().replace(/T(\d+:\d+).*/, " $1 UTC")})`;
    const remedy = "Upgrade slotwatch, or the config of a custom network";
    return this.hasPassed
      ? `Most peers announced ${fork} that this node does not know, and it has passed, so the network is no longer followed. ${remedy}.`
      : `Most peers announce ${fork} that this node does not know, and importing will stop there. ${remedy}, before then.`;
  }
}

/** The next fork in an ENR's `eth2` and `nfd` fields. Null if there is none, or the fields are malformed. */
function readAnnouncedFork({ kvs }: ENR): AnnouncedFork | null {
  const { ENRForkID } = ssz.phase0;
  const [eth2, nfd] = [kvs.get("eth2"), kvs.get("nfd")];
  if (eth2?.length !== ENRForkID.fixedSize) return null;
  const { nextForkEpoch: epoch, nextForkVersion } = ENRForkID.deserialize(eth2);
  const digest = nfd?.length === 4 && nfd.some(Boolean) ? toHex(nfd) : null;
  return announcedFork.safeParse({ epoch, version: toHex(nextForkVersion), digest }).data ?? null;
}

/** Sybil resistance: node keys cost nothing, so all peers in a public IPv4 /24 or IPv6 /32 count as one. */
function operatorOf({ ip, record }: Witness): string {
  if (scopeOf(ip) !== "public") return record.nodeId;
  return ip.split(/[.:]/, isIPv4(ip) ? 3 : 2).join();
}
