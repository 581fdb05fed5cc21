import type { ENR } from "@chainsafe/enr";
import type { BeaconConfig } from "@lodestar/config";
import { type fulu, ssz } from "@lodestar/types";
import type { Slot } from "../../../../core/chain/units.ts";
import { computeEpochAtSlot } from "../../../consensus/slots.ts";
import { custodyColumns } from "../availability/custody.ts";
import { digestAt, digestPeriods, isCurrentDigest } from "../digests.ts";
import type { Candidate } from "../peers/dialer.ts";
import { ipOf } from "../transport/addresses.ts";

/** The fields that the consensus spec adds to a node record. */
export function consensusFields(config: BeaconConfig, slot: Slot, metadata: fulu.Metadata): Record<string, Uint8Array> {
  const epoch = computeEpochAtSlot(Math.max(0, slot));
  const next = digestPeriods(config).find(({ firstEpoch }) => firstEpoch > epoch);
  const count = metadata.custodyGroupCount;
  return {
    eth2: ssz.phase0.ENRForkID.serialize({
      forkDigest: digestAt(config, slot),
      nextForkVersion: config.getForkInfoAtEpoch(next?.firstEpoch ?? epoch).version,
      nextForkEpoch: next?.firstEpoch ?? Number.POSITIVE_INFINITY,
    }),
    attnets: ssz.phase0.AttestationSubnets.serialize(metadata.attnets),
    syncnets: ssz.altair.SyncSubnets.serialize(metadata.syncnets),
    ...(Number.isFinite(config.FULU_FORK_EPOCH) && {
      cgc: count > 0xff ? Uint8Array.of(count >> 8, count) : Uint8Array.of(count),
      nfd: next?.digest ?? new Uint8Array(4),
    }),
  };
}

export interface Reach {
  quic: boolean;
  allows(ip: string): boolean;
}

/** Null for a node on another fork digest, or with no address that we may dial. The ENR is untrusted input. */
export function toCandidate(config: BeaconConfig, slot: Slot, enr: ENR, { quic, allows }: Reach): Candidate | null {
  try {
    if (!isCurrentDigest(config, enr.kvs.get("eth2")?.subarray(0, 4) ?? new Uint8Array(), slot)) return null;
    const id = enr.peerId.toString();
    const addresses = [...(quic ? (["quic4", "quic6"] as const) : []), ...(["tcp4", "tcp6"] as const)]
      .flatMap((protocol) => enr.getLocationMultiaddr(protocol) ?? [])
      .filter((address) => allows(ipOf(address) ?? ""))
      .map((address) => address.encapsulate(`/p2p/${id}`));
    const groups = enr.kvs.get("cgc")?.reduce((sum, byte) => sum * 256 + byte, 0) ?? config.CUSTODY_REQUIREMENT;
    return addresses.length > 0
      ? { id, addresses, columns: custodyColumns(config, BigInt(`0x${enr.nodeId}`), groups) }
      : null;
  } catch {
    // A field of the wrong length.
    return null;
  }
}
