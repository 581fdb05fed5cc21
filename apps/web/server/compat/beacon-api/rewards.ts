import type { Fork } from "../../../../../core/chain/chain-spec.ts";
import { isForkAtLeast } from "../../../../../core/chain/chain-spec.ts";
import type { Epoch } from "../../../../../core/chain/units.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import type { AttestationRewards } from "../../../../../core/ledger/attestation-rewards.ts";
import { readAttestationRewards, readSyncRewards } from "../../../../../core/ledger/read-duty-rewards.ts";
import { ALL_VALIDATORS, type ValidatorSet, validatorList } from "../../../../../core/ledger/validator-set.ts";
import type { PointId, ValidatorId } from "../../../shared/ids.ts";
import { resolveBlock } from "../../api/common/points.ts";
import { resolveIndices } from "../../api/common/validator-lookup.ts";
import { describeBlockRewards } from "../../api/ledger/block-rewards.ts";
import { markPointFinal } from "../../db/finality.ts";
import { NotIndexedError } from "../../http/errors.ts";
import { chargeForValidators } from "./cost.ts";
import { flagsOfBlock, flagsOfState } from "./finality.ts";

async function selectValidators(view: IndexView, ids: readonly ValidatorId[]): Promise<ValidatorSet> {
  return ids.length === 0 ? ALL_VALIDATORS : validatorList(await resolveIndices(view, ids));
}

export async function proposerRewards(view: IndexView, id: PointId) {
  const block = await resolveBlock(view, id);
  markPointFinal(view, id, block.slot);
  const rewards = describeBlockRewards(block);
  if (!rewards) throw new NotIndexedError(`The reward of the block at slot ${block.slot}`);
  return { ...(await flagsOfBlock(view, block)), data: { proposer_index: String(block.proposer), ...rewards } };
}

export async function syncCommitteeRewards(view: IndexView, id: PointId, validators: readonly ValidatorId[]) {
  const block = await resolveBlock(view, id);
  const flags = await flagsOfBlock(view, block);
  if (view.spec.epochOf(block.slot) < view.spec.forkEpoch("altair")) return { ...flags, data: [] };
  const rewards = await readSyncRewards(view, block, await selectValidators(view, validators));
  if (!rewards) throw new NotIndexedError(`The sync reward of the block at slot ${block.slot}`);
  const data = [...rewards]
    .sort(([a], [b]) => a - b)
    .map(([validator, reward]) => ({ validator_index: String(validator), reward: String(reward) }));
  return { ...flags, data };
}

function describeComponents(rewards: AttestationRewards, fork: Fork) {
  return {
    head: String(rewards.attestation_head),
    target: String(rewards.attestation_target),
    source: String(rewards.attestation_source),
    ...(!isForkAtLeast(fork, "altair") && { inclusion_delay: String(rewards.inclusion_delay) }),
    inactivity: String(rewards.inactivity),
  };
}

export async function attestationRewards(view: IndexView, epoch: Epoch, validators: readonly ValidatorId[]) {
  const paidAt = view.spec.lastSlotOf(epoch + 1);
  await chargeForValidators(view, validators);
  const paid =
    paidAt < view.head.slot && (await readAttestationRewards(view, epoch, await selectValidators(view, validators)));
  if (!paid) throw new NotIndexedError(`The payment for epoch ${epoch}, at the end of the next epoch,`);
  return {
    ...(await flagsOfState(view, paidAt)),
    data: {
      ideal_rewards: paid.ideal.map(({ effectiveBalance, rewards }) => ({
        effective_balance: String(effectiveBalance),
        ...describeComponents(rewards, paid.fork),
      })),
      total_rewards: paid.actual.values().map(({ validator, rewards }) => ({
        validator_index: String(validator),
        ...describeComponents(rewards, paid.fork),
      })),
    },
  };
}
