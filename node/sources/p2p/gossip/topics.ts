import type { BeaconConfig } from "@lodestar/config";
import {
  ATTESTATION_SUBNET_COUNT,
  ForkSeq,
  MAX_ATTESTER_SLASHING_SIZE,
  MAX_SIGNED_AGGREGATE_AND_PROOF_SIZE,
  MAX_SIGNED_EXECUTION_PAYLOAD_BID_SIZE,
  SLOTS_PER_EPOCH,
} from "@lodestar/params";
import { ssz } from "@lodestar/types";
import { toHex } from "../../../../core/bytes.ts";
import { isSupportedFork } from "../../../../core/chain/chain-spec.ts";
import type { Slot } from "../../../../core/chain/units.ts";
import { maxGloasColumnSize } from "../../../config/network-limits.ts";
import { computeEpochAtSlot, computeStartSlotAtEpoch } from "../../../consensus/slots.ts";
import { sidecarBounds } from "../availability/sidecar.ts";
import { type DigestPeriod, digestPeriods } from "../digests.ts";
import type { LocalNode } from "../local-node.ts";

export type TopicKind =
  | "beacon_block"
  | "beacon_aggregate_and_proof"
  | "beacon_attestation"
  | "voluntary_exit"
  | "proposer_slashing"
  | "attester_slashing"
  | "bls_to_execution_change"
  | "blob_sidecar"
  | "data_column_sidecar"
  | "execution_payload"
  | "payload_attestation_message"
  | "execution_payload_bid"
  | "proposer_preferences";

export interface Topic {
  /** As on the wire. */
  name: string;
  kind: TopicKind;
  subnet: number | null;
  period: DigestPeriod;
  fork: ForkSeq;
  /** The fork's SSZ types for attestations and attester slashings, which changed in Electra and in Gloas. */
  types: typeof ssz.phase0 | typeof ssz.electra | typeof GLOAS_TYPES;
  maxBytes: number;
}

type Duties = Pick<LocalNode, "attestationSubnets" | "sampledColumns">;

const GLOAS_TYPES = { ...ssz.gloas, SingleAttestation: ssz.electra.SingleAttestation };
const SLOTS_BEFORE_FORK = 2;
const SLOTS_AFTER_FORK = 2 * SLOTS_PER_EPOCH;

/** Every topic that we could ever join, by name. */
export function allTopics(config: BeaconConfig): Map<string, Topic> {
  return new Map(
    digestPeriods(config)
      .flatMap((period) => topicsOf(config, period))
      .map((topic) => [topic.name, topic]),
  );
}

/** Whether we should be on the topic at this slot. Around a change of the digest we are on both sides' topics. */
export function isWanted(config: BeaconConfig, { period, kind, subnet }: Topic, slot: Slot, duties: Duties): boolean {
  const [first, end] = [computeStartSlotAtEpoch(period.firstEpoch), computeStartSlotAtEpoch(period.endEpoch)];
  // Proposers send their preferences an epoch ahead.
  const slotsEarly = kind === "proposer_preferences" ? SLOTS_PER_EPOCH : SLOTS_BEFORE_FORK;
  if (slot < first - slotsEarly || slot >= end + SLOTS_AFTER_FORK) return false;
  if (kind === "beacon_attestation") return duties.attestationSubnets.some((own) => own === subnet);
  if (kind !== "data_column_sidecar") return true;
  return duties.sampledColumns.some((column) => column % config.DATA_COLUMN_SIDECAR_SUBNET_COUNT === subnet);
}

export function isOfPeriod({ period }: Topic, slot: Slot): boolean {
  const epoch = computeEpochAtSlot(slot);
  return epoch >= period.firstEpoch && epoch < period.endEpoch;
}

export function blobSubnetCount(config: BeaconConfig, fork: ForkSeq): number {
  if (fork >= ForkSeq.fulu) return 0;
  if (fork >= ForkSeq.electra) return config.BLOB_SIDECAR_SUBNET_COUNT_ELECTRA;
  return fork >= ForkSeq.deneb ? config.BLOB_SIDECAR_SUBNET_COUNT : 0;
}

function topicsOf(config: BeaconConfig, period: DigestPeriod): Topic[] {
  const { name: forkName, seq: fork } = config.getForkInfoAtEpoch(period.firstEpoch);
  if (!isSupportedFork(forkName)) return [];
  const isPostGloas = fork >= ForkSeq.gloas;
  const types = isPostGloas ? GLOAS_TYPES : fork >= ForkSeq.electra ? ssz.electra : ssz.phase0;
  const topic = (kind: TopicKind, maxSize: number, subnet: number | null = null): Topic => {
    const name = `/eth2/${toHex(period.digest).slice(2)}/${kind}${subnet === null ? "" : `_${subnet}`}/ssz_snappy`;
    return { name, kind, subnet, period, fork, types, maxBytes: Math.min(maxSize, config.MAX_PAYLOAD_SIZE) };
  };
  const subnets = (kind: TopicKind, maxSize: number, length: number) =>
    Array.from({ length }, (_, subnet) => topic(kind, maxSize, subnet));
  const columnSubnets = fork >= ForkSeq.fulu ? config.DATA_COLUMN_SIDECAR_SUBNET_COUNT : 0;
  const columnSize = isPostGloas ? maxGloasColumnSize(config) : sidecarBounds(config, "data_column").maxSize;
  return [
    topic("beacon_block", config.MAX_PAYLOAD_SIZE),
    topic(
      "beacon_aggregate_and_proof",
      isPostGloas ? MAX_SIGNED_AGGREGATE_AND_PROOF_SIZE : types.SignedAggregateAndProof.maxSize,
    ),
    topic("voluntary_exit", ssz.phase0.SignedVoluntaryExit.maxSize),
    topic("proposer_slashing", ssz.phase0.ProposerSlashing.maxSize),
    topic("attester_slashing", isPostGloas ? MAX_ATTESTER_SLASHING_SIZE : types.AttesterSlashing.maxSize),
    ...(fork >= ForkSeq.capella
      ? [topic("bls_to_execution_change", ssz.capella.SignedBLSToExecutionChange.maxSize)]
      : []),
    ...(isPostGloas
      ? [
          topic("execution_payload", config.MAX_PAYLOAD_SIZE),
          topic("payload_attestation_message", ssz.gloas.PayloadAttestationMessage.maxSize),
          topic("execution_payload_bid", MAX_SIGNED_EXECUTION_PAYLOAD_BID_SIZE),
          topic("proposer_preferences", ssz.gloas.SignedProposerPreferences.maxSize),
        ]
      : []),
    ...subnets("beacon_attestation", types.SingleAttestation.maxSize, ATTESTATION_SUBNET_COUNT),
    ...subnets("blob_sidecar", sidecarBounds(config, "blob").maxSize, blobSubnetCount(config, fork)),
    ...subnets("data_column_sidecar", columnSize, columnSubnets),
  ];
}
