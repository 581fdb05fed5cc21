import type { Fork } from "../chain/chain-spec.ts";
import type { Epoch, Gwei, ValidatorIndex } from "../chain/units.ts";
import type { Row } from "../db/client.ts";
import { findSettlements } from "../index/canonical.ts";
import type { IndexReader, IndexView } from "../index/view.ts";
import { type AttestationRewards, RewardTable } from "./attestation-rewards.ts";
import { seatsByMember, syncReward } from "./read-entries.ts";
import { readVoteChunks } from "./read-vote-chunks.ts";
import type { ValidatorSet } from "./validator-set.ts";
import { CHUNK_SIZE, VoteFlag } from "./vote-chunk.ts";

export interface EpochAttestationRewards {
  /** The fork whose rules paid them. */
  fork: Fork;
  /** For every effective balance that the fork allows, from one increment up. */
  ideal: { effectiveBalance: Gwei; rewards: AttestationRewards }[];
  /** For the eligible validators, by index. */
  actual: { validator: ValidatorIndex; rewards: AttestationRewards }[];
}

/** The rewards for the duties of `epoch`. Null unless their payment, at the end of the next epoch, is indexed. */
export async function readAttestationRewards(
  reader: IndexView,
  epoch: Epoch,
  validators: ValidatorSet,
): Promise<EpochAttestationRewards | null> {
  const paidIn = epoch + 1;
  const [settlement] = await findSettlements(reader, paidIn, paidIn);
  if (!settlement || paidIn < reader.chain.detailFromEpoch) return null;
  const table = new RewardTable(reader.spec, settlement);

  const actual: EpochAttestationRewards["actual"] = [];
  for await (const { chunk, votes } of readVoteChunks(reader, validators, { fromEpoch: paidIn, toEpoch: paidIn })) {
    validators.forEachInChunk(chunk, CHUNK_SIZE, votes.length, (row) => {
      const vote = votes.vote(row);
      if (vote.flags & VoteFlag.eligible)
        actual.push({ validator: chunk * CHUNK_SIZE + row, rewards: table.actual(vote) });
    });
  }

  const { EFFECTIVE_BALANCE_INCREMENT, MAX_EFFECTIVE_BALANCE, MAX_EFFECTIVE_BALANCE_ELECTRA } = reader.spec.constants;
  const largest = paidIn >= reader.spec.forkEpoch("electra") ? MAX_EFFECTIVE_BALANCE_ELECTRA : MAX_EFFECTIVE_BALANCE;
  const ideal = Array.from({ length: largest / EFFECTIVE_BALANCE_INCREMENT }, (_, index) => ({
    effectiveBalance: (index + 1) * EFFECTIVE_BALANCE_INCREMENT,
    rewards: table.perfect(index + 1),
  }));
  return { fork: table.fork, ideal, actual };
}

/**
 * What a block paid each member of the sync committee, as applied and with seats summed.
 * It answers for orphans too. Null if the block has no sync aggregate or no rewards.
 */
export async function readSyncRewards(
  reader: IndexReader,
  block: Row.Block,
  validators: ValidatorSet,
): Promise<Map<ValidatorIndex, Gwei> | null> {
  const { syncBits } = block;
  if (!syncBits || block.syncAggregateReward === null) return null;
  const epoch = await findEpochOfBlock(reader, block);
  if (!epoch?.syncCommittee) return null;

  const rewards = new Map<ValidatorIndex, Gwei>();
  for (const [validator, seats] of seatsByMember(epoch.syncCommittee.members, validators)) {
    rewards.set(validator, syncReward(syncBits, seats, epoch.syncSeatReward ?? 0));
  }
  const unpaidPenalties = await reader.db.ledgerEntry.findMany({
    where: { kind: "sync_committee", slot: block.slot, blockRoot: block.root },
  });
  for (const { validator, amount } of unpaidPenalties) {
    if (validators.has(validator)) rewards.set(validator, (rewards.get(validator) ?? 0) + Number(amount));
  }
  return rewards;
}

/** The block's epoch, or an earlier one, as it began on the block's own branch. */
export async function findEpochOfBlock({ db, spec }: IndexReader, block: Row.Block, epoch = spec.epochOf(block.slot)) {
  const include = { syncCommittee: true };
  let ancestor: Row.Block | null = block;
  while (ancestor && ancestor.status !== "canonical" && spec.epochOf(ancestor.slot) >= epoch) {
    ancestor = await db.block.findUnique({ where: { root: ancestor.parentRoot } });
  }
  if (!ancestor) return null;
  const where = spec.epochOf(ancestor.slot) >= epoch ? { canonical: true } : { dependentRoot: ancestor.root };
  return db.epoch.findFirst({ where: { epoch, ...where }, include });
}
