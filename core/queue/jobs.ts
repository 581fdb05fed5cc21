import { z } from "zod";
import { asBuffer, type Bytes } from "../bytes.ts";
import { FORKS } from "../chain/chain-spec.ts";
import { ENTRY_KINDS } from "../ledger/entry.ts";

/**
 * What the node tells the workers. Jobs travel as JSON, hence the codecs.
 * Each can be run twice, and in any order with the others, to the same effect.
 */

const bytes = z.codec(
  z.string(),
  z.custom<Uint8Array>((value) => value instanceof Uint8Array),
  { decode: (text): Bytes => Buffer.from(text, "base64"), encode: (value) => asBuffer(value).toString("base64") },
);
const bigint = z.codec(z.string(), z.bigint(), { decode: BigInt, encode: String });
const root = z.string().regex(/^0x[0-9a-f]{64}$/);
const count = z.int().nonnegative();

const movement = z.object({ validator: count, kind: z.enum(ENTRY_KINDS), amount: z.int() });

/** `records` is an SSZ list of the validators at `indices`. */
const validatorRecords = z.object({ indices: z.array(count), records: bytes });

const syncCommittee = z.object({ period: count, members: z.array(count) });

/** What only a state can tell about a block. */
const blockFacts = z.object({
  rewards: z.object({ attestations: count, syncAggregate: count, proposerSlashings: count, attesterSlashings: count }),
  slashed: z.array(z.object({ validator: count, kind: z.enum(["proposer", "attester"]), position: count })),
  movements: z.array(movement),
  changedValidators: validatorRecords,
});

const epochKey = z.object({ epoch: count, dependentRoot: root });

const epochOpening = epochKey.extend({
  openingSlot: count,
  proposers: z.array(count),
  validatorCount: count,
  activeValidators: count,
  activeStake: bigint,
  totalBalance: bigint,
  justifiedEpoch: count,
  finalizedEpoch: count,
  sync: z.object({ seatReward: count, current: syncCommittee, next: syncCommittee }).nullable(),
  keyframe: z.array(bytes).nullable(),
});

const settlement = z.object({
  activeStake: bigint,
  sourceStake: bigint,
  targetStake: bigint,
  headStake: bigint,
  finalityDelay: count,
  shufflingSeed: bytes,
  duties: count,
  inclusionsKnown: z.boolean(),
  includedVotes: count,
  sourceVotes: count,
  targetVotes: count,
  headVotes: count,
  rewards: bigint,
  idealRewards: bigint,
  voteChunks: z.array(z.object({ chunk: count, data: bytes })),
});

export const jobSchema = z.discriminatedUnion("type", [
  /** A verified block, as SSZ. */
  z.object({
    type: z.literal("block"),
    root,
    bodyRoot: root,
    slot: count,
    fork: z.enum(FORKS),
    ssz: bytes,
    facts: blockFacts,
  }),
  /** The transition into an epoch. */
  z.object({
    type: z.literal("epoch"),
    opening: epochOpening,
    settlement,
    movements: z.array(movement),
    changedValidators: validatorRecords,
    /** The state's real balance changes over the epoch that ends, to reconcile the ledger with. */
    balanceChanges: z.object({ openingSlot: count, amounts: bytes }),
  }),
  /** A starting state, with the header of its latest block. */
  z.object({
    type: z.literal("anchor"),
    opening: epochOpening,
    header: z.object({ root, slot: count, proposer: count, parentRoot: root, stateRoot: root, bodyRoot: root }),
  }),
  /** A part of a starting state's validators. */
  z.object({ type: z.literal("registry"), anchor: epochKey, slot: count, validators: validatorRecords }),
  /** Fork choice's verdict. The highest sequence wins. */
  z.object({
    type: z.literal("head"),
    sequence: count,
    root,
    slot: count,
    justifiedEpoch: count,
    finalizedEpoch: count,
    latestSlot: count,
  }),
  /** From one worker to any other: sum up a finalized day. */
  z.object({ type: z.literal("rollup"), day: count }),
]);

export type Job = z.output<typeof jobSchema>;
export type JobOf<Type extends Job["type"]> = Extract<Job, { type: Type }>;
export type WireJob = z.input<typeof jobSchema>;

export type BlockFacts = z.output<typeof blockFacts>;
export type EpochOpening = z.output<typeof epochOpening>;
export type SettlementFacts = z.output<typeof settlement>;
export type ValidatorRecords = z.output<typeof validatorRecords>;

/** Equal for jobs with equal effects, so that the queue holds each once. It also names a job in messages. */
export function jobId(job: Job): string {
  switch (job.type) {
    case "block":
      return `block-${job.slot}-${job.root}`;
    case "epoch":
    case "anchor":
      return `${job.type}-${job.opening.epoch}-${job.opening.dependentRoot}`;
    case "registry":
      return `registry-${job.slot}-${job.validators.indices[0]}`;
    case "head":
      return `head-${job.sequence}`;
    case "rollup":
      return `rollup-${job.day}`;
  }
}
