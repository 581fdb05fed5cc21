import { z } from "zod";
import { FORKS } from "../chain/chain-spec.ts";
import { ENTRY_KINDS } from "../ledger/entry.ts";
import { shardJobId, shardJobs } from "../shards/jobs.ts";
import { bigint, bytes, count, root } from "./codecs.ts";
import { builderChanges, gloasBlock, gloasFacts, payloadFigures } from "./gloas.ts";

/**
 * The jobs that the node sends to the workers. Each is idempotent, and jobs that are queued together may run in any
 * order.
 */

const movement = z.object({ validator: count, kind: z.enum(ENTRY_KINDS), amount: z.int() });

/** `records` is an SSZ list of the validators at `indices`. */
const validatorRecords = z.object({ indices: z.array(count), records: bytes });

const syncCommittee = z.object({ period: count, members: z.array(count) });

/** The entries appended to each of a state's pending queues, in order. Prisma's `QueueEntry` explains the fields. */
const arrivals = z.object({
  deposits: z.array(z.object({ amount: bigint, epoch: count, pubkey: bytes, withdrawalCredentials: bytes })),
  withdrawals: z.array(z.object({ amount: bigint, epoch: count, validator: count })),
  consolidations: z.array(z.object({ amount: bigint, epoch: count, validator: count, target: count })),
});

const queues = z.object({
  arrivals,
  state: z.object({
    pendingDeposits: count,
    pendingWithdrawals: count,
    pendingConsolidations: count,
    depositBalanceToConsume: bigint,
    earliestExitEpoch: count,
    earliestConsolidationEpoch: count,
  }),
});

/** What only a state can tell about a block. */
const blockFacts = z.object({
  rewards: z.object({ attestations: count, syncAggregate: count, proposerSlashings: count, attesterSlashings: count }),
  slashed: z.array(z.object({ validator: count, kind: z.enum(["proposer", "attester"]), position: count })),
  movements: z.array(movement),
  changedValidators: validatorRecords,
  /** Null before Electra. */
  queues: queues.nullable(),
  /** For each of the block's requests, whether it took effect. */
  accepted: z.object({ withdrawals: z.array(z.boolean()), consolidations: z.array(z.boolean()) }),
  gloas: gloasFacts.optional(),
});

const epochKey = z.object({ epoch: count, dependentRoot: root });

const epochOpening = epochKey.extend({
  openingSlot: count,
  proposers: z.array(count),
  nextProposers: z.array(count),
  shufflingSeed: bytes,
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

const head = z.object({
  /** Orders head jobs, which may run in any order: the job with the highest sequence number sets the head. */
  sequence: count,
  root,
  slot: count,
  justifiedEpoch: count,
  finalizedEpoch: count,
  latestSlot: count,
  /** The slot of the latest block in the head's chain whose payload an execution engine found VALID. */
  validatedSlot: count.nullable(),
});

/** One group of an era file: a state, and the blocks before it. */
const eraGroup = z.object({ path: z.string(), era: count });

export const jobSchema = z.discriminatedUnion("type", [
  /** A verified block as SSZ, which from Gloas on is a `FlatBlock`. A backfilled block has no facts. */
  z.object({
    type: z.literal("block"),
    root,
    bodyRoot: root,
    slot: count,
    fork: z.enum(FORKS),
    ssz: bytes,
    facts: blockFacts.nullable(),
    gloas: gloasBlock.optional(),
  }),
  /** From Gloas on: the payload of a verified envelope. */
  z.object({ type: z.literal("payload"), root, slot: count, payload: payloadFigures }),
  /** The transition into an epoch. */
  z.object({
    type: z.literal("epoch"),
    opening: epochOpening,
    settlement,
    movements: z.array(movement),
    changedValidators: validatorRecords,
    arrivals,
    builders: builderChanges.optional(),
    /** The state's real balance changes over the epoch that ends, to reconcile the ledger with. */
    balanceChanges: z.object({ openingSlot: count, amounts: bytes }),
  }),
  /** The head and checkpoints that fork choice has selected. */
  head.extend({ type: z.literal("head") }),

  /**
   * A starting state, with its latest block header. `registry` and then `adopt` follow, each after the last is written.
   */
  z.object({
    type: z.literal("anchor"),
    opening: epochOpening,
    header: z.object({ root, slot: count, proposer: count, parentRoot: root, stateRoot: root, bodyRoot: root }),
    builders: builderChanges.optional(),
  }),
  /** A part of a starting state's validators. */
  z.object({ type: z.literal("registry"), anchor: epochKey, slot: count, validators: validatorRecords }),
  /**
   * Opens a range of coverage at a starting state. `head` is set if the node goes on from that state, and null if the
   * range is for history.
   */
  z.object({
    type: z.literal("adopt"),
    anchor: epochKey,
    slot: count,
    blockRoot: root,
    head: head.nullable(),
    /** The full contents of the state's pending queues. Set only with `head`, and from Electra on. */
    queues: queues.nullable(),
  }),

  /** Makes a stretch of history canonical. It is sent once all its blocks and epochs are written. */
  z.object({
    type: z.literal("segment"),
    firstSlot: count,
    lastSlot: count,
    /** The last block before `firstSlot`. */
    parentRoot: root,
    blocks: z.array(z.object({ slot: count, root })),
    /**
     * Null if the blocks were not replayed. `since` is the slot where the replay began, and `epochs` are the epochs
     * that begin in the segment or right after it.
     */
    replay: z.object({ since: count, epochs: z.array(epochKey) }).nullable(),
  }),
  /**
   * Tells a replayer to index an era. With `previous`, whose state the replay starts from, it gets rewards too. With
   * `next`, it continues into the next era so that the two ranges join.
   */
  z.object({
    type: z.literal("era"),
    group: eraGroup,
    previous: eraGroup.nullable(),
    next: eraGroup.nullable(),
    /** No earlier era is being replayed, so the validators' history starts here. */
    startsRun: z.boolean(),
    /** The slots that the index covers once the job is done. */
    firstSlot: count,
    lastSlot: count,
  }),
  /** From one worker to any other: drop the detail that --retain-days no longer asks for. */
  z.object({ type: z.literal("retention") }),
  /** From one worker to any other: sum up a finalized day. */
  z.object({ type: z.literal("rollup"), day: count }),
  ...shardJobs,
]);

export type Job = z.output<typeof jobSchema>;
export type JobOf<Type extends Job["type"]> = Extract<Job, { type: Type }>;
export type WireJob = z.input<typeof jobSchema>;

export type EpochKey = z.output<typeof epochKey>;
export type EraGroup = z.output<typeof eraGroup>;
export type Arrivals = z.output<typeof arrivals>;
export type QueueFacts = z.output<typeof queues>;
export type BlockFacts = z.output<typeof blockFacts>;
export type EpochOpening = z.output<typeof epochOpening>;
export type SettlementFacts = z.output<typeof settlement>;
export type ValidatorRecords = z.output<typeof validatorRecords>;

/** Equal for jobs with equal effects, so that the queue holds each once. It also names a job in messages. */
export function jobId(job: Job): string {
  switch (job.type) {
    case "block":
      return `${job.facts ? "block" : "backfill"}-${job.slot}-${job.root}`;
    case "payload":
      return `payload-${job.slot}-${job.root}`;
    case "epoch":
      return `epoch-${job.opening.epoch}-${job.opening.dependentRoot}${job.settlement.inclusionsKnown ? "" : "-partial"}`;
    case "anchor":
      return `anchor-${job.opening.epoch}-${job.opening.dependentRoot}`;
    case "registry":
      return `registry-${job.slot}-${job.validators.indices[0]}`;
    case "head":
      return `head-${job.sequence}`;
    case "adopt":
      return `adopt-${job.slot}-${job.head?.sequence ?? "history"}`;
    case "segment":
      return `segment-${job.firstSlot}-${job.lastSlot}-${job.replay?.since ?? "blocks"}`;
    case "era":
      return `era-${job.group.era}-${job.lastSlot}-${job.previous ? "rewards" : "blocks"}`;
    case "retention":
      return job.type;
    case "rollup":
      return `rollup-${job.day}`;
    case "shard_logs":
    case "shard_body":
      return shardJobId(job);
  }
}
