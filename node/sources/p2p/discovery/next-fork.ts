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
  // Any later one has no date.
  epoch: z.int().positive().max(1e9),
  version: z.string(),
  /** The `nfd` field, which records have from Fulu on. */
  digest: z.string().nullable(),
});
export type AnnouncedFork = z.infer<typeof announcedFork>;

/** A connected peer. Anyone can make records in any number, so those of other nodes count for nothing. */
export interface Witness {
  ip: string;
  record: ENR;
}

export interface NextForkDependencies {
  config: BeaconConfig;
  clock: Pick<WallClock, "slot" | "startOf">;
  /** Before a fork that our config has and that we cannot verify, which has a notice of its own. */
  lastSlot: Slot;
  log: Logger;
}

/** Fewer witnesses than this neither raise the notice nor take it away. */
const QUORUM = 5;

/** Tells the user of a fork that most peers expect and that our config lacks. */
export class NextFork {
  /** It outlasts the peers that named it, as they all leave at the fork. */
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
    // The peers that are left after a fork lack it too. Only finality on our side shows that it was called off.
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

/** Null if the record names none, or makes no sense. */
function readAnnouncedFork({ kvs }: ENR): AnnouncedFork | null {
  const { ENRForkID } = ssz.phase0;
  const [eth2, nfd] = [kvs.get("eth2"), kvs.get("nfd")];
  if (eth2?.length !== ENRForkID.fixedSize) return null;
  const { nextForkEpoch: epoch, nextForkVersion } = ENRForkID.deserialize(eth2);
  const digest = nfd?.length === 4 && nfd.some(Boolean) ? toHex(nfd) : null;
  return announcedFork.safeParse({ epoch, version: toHex(nextForkVersion), digest }).data ?? null;
}

/** Keys are free and addresses are not, so a public /24, or an IPv6 /32, has one say. */
function operatorOf({ ip, record }: Witness): string {
  if (scopeOf(ip) !== "public") return record.nodeId;
  return ip.split(/[.:]/, isIPv4(ip) ? 3 : 2).join();
}
