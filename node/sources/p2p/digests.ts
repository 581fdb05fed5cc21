import type { BeaconConfig } from "@lodestar/config";
import { bytesEqual } from "../../../core/bytes.ts";
import type { Epoch, Slot } from "../../../core/chain/units.ts";
import { computeEpochAtSlot } from "../../consensus/slots.ts";

/** The epochs that share a fork digest. A fork ends one period, and so does a change of the blob schedule. */
export interface DigestPeriod {
  digest: Uint8Array;
  firstEpoch: Epoch;
  /** The next period's first epoch, or infinity. */
  endEpoch: Epoch;
}

export function digestAt(config: BeaconConfig, slot: Slot): Uint8Array {
  return config.forkBoundary2ForkDigest(config.getForkBoundaryAtEpoch(computeEpochAtSlot(Math.max(0, slot))));
}

export function digestPeriods(config: BeaconConfig): DigestPeriod[] {
  const periods: DigestPeriod[] = [];
  for (const boundary of config.forkBoundariesAscendingEpochOrder) {
    const [digest, last] = [config.forkBoundary2ForkDigest(boundary), periods.at(-1)];
    if (last && bytesEqual(last.digest, digest)) continue;
    if (last) last.endEpoch = boundary.epoch;
    periods.push({ digest, firstEpoch: boundary.epoch, endEpoch: Number.POSITIVE_INFINITY });
  }
  return periods;
}

/** Clocks differ a little, so around a fork a peer may be on either side of it. */
export function isCurrentDigest(config: BeaconConfig, digest: Uint8Array, slot: Slot): boolean {
  return [slot - 1, slot + 1].some((near) => bytesEqual(digestAt(config, near), digest));
}
