import { SLOTS_PER_EPOCH } from "@lodestar/params";
import {
  computeStartSlotAtEpoch,
  convertValidatorIndexToBuilderIndex,
  getBuilderPaymentQuorumThreshold,
  isBuilderIndex,
} from "@lodestar/state-transition";
import { processBuilderDepositRequest, processBuilderExitRequest } from "@lodestar/state-transition/block";
import { type gloas, ssz } from "@lodestar/types";
import { bytesEqual } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { BuilderChanges, GloasFacts } from "../../core/queue/gloas.ts";
import { settlePaymentBeforeRequests } from "../consensus/departures.ts";
import { changedElements } from "./changed-elements.ts";
import { type GloasState, isGloas, type State } from "./state.ts";

/** Builders' balances and payments. None of this is in the validators' ledger: a payment goes to an execution address. */

type Decision = BuilderChanges["decided"][number];

/** For a starting state. Undefined before Gloas. */
export function allBuilders(state: State): BuilderChanges | undefined {
  if (!isGloas(state)) return undefined;
  const changed = Array.from({ length: state.builders.length }, (_, builder) => builderRecord(state, builder));
  return { changed, decided: [] };
}

/** The upgrade starts the registry. After it, a transition only decides the payments of the epoch before the one that ends. */
export function buildersInTransition(before: State, after: State): BuilderChanges | undefined {
  if (!isGloas(before)) return allBuilders(after);
  const quorum = getBuilderPaymentQuorumThreshold(before);
  let ahead = before.builderPendingWithdrawals.length;
  const decided = pendingPayments(before)
    .filter(({ bidSlot }) => bidSlot < computeStartSlotAtEpoch(before.epochCtx.epoch))
    .map(
      ({ bidSlot, weight }): Decision =>
        weight >= quorum
          ? { bidSlot, outcome: "quorum", ahead: ahead++ }
          : { bidSlot, outcome: "no_quorum", ahead: null },
    );
  return { changed: [], decided };
}

/** `before` is in the block's epoch. */
export function gloasFacts(body: gloas.BeaconBlockBody, before: GloasState, after: GloasState): GloasFacts {
  const bid = body.signedExecutionPayloadBid.message;
  const isParentFull = bytesEqual(bid.parentBlockHash, before.latestExecutionPayloadBid.blockHash);
  const settled = isParentFull ? settledByChild(before) : [];
  const paid = before.builderPendingWithdrawals.length + settled.length - after.builderPendingWithdrawals.length;
  const hasSlashings = body.proposerSlashings.length + body.attesterSlashings.length > 0;

  // On an empty parent the list stays as it was, for this block's payload to carry: its amounts are taken already.
  const withdrawals = isParentFull ? after.payloadExpectedWithdrawals.getAllReadonlyValues() : [];
  const isSame = (index: number) =>
    ssz.gloas.Builder.equals(before.builders.getReadonly(index), after.builders.getReadonly(index));
  return {
    withdrawals: withdrawals.flatMap(({ validatorIndex, ...withdrawal }) =>
      isBuilderIndex(validatorIndex) ? [] : { ...withdrawal, validator: validatorIndex },
    ),
    builderWithdrawals: withdrawals.flatMap(({ validatorIndex, ...withdrawal }, position) => {
      const kind = position < paid ? "payment" : "sweep";
      const builder = convertValidatorIndexToBuilderIndex(validatorIndex);
      return isBuilderIndex(validatorIndex) ? { ...withdrawal, builder, kind } : [];
    }),
    changed: changedElements(before.builders, after.builders, isSame).map((builder) => builderRecord(after, builder)),
    decided: [...settled, ...(hasSlashings ? voidedBySlashings(before, after, settled) : [])],
    accepted: judgeBuilderRequests(body, before),
  };
}

/** A block that builds on its parent's payload makes the parent's payment due, even one that had lapsed by then. */
function settledByChild(before: GloasState): Decision[] {
  const { slot: bidSlot, value } = before.latestExecutionPayloadBid;
  const hasLapsed = bidSlot < computeStartSlotAtEpoch(before.epochCtx.epoch - 1);
  const isOwed = value > 0 && (hasLapsed || pendingPayments(before).some((payment) => payment.bidSlot === bidSlot));
  return isOwed ? [{ bidSlot, outcome: "built_on", ahead: before.builderPendingWithdrawals.length }] : [];
}

function voidedBySlashings(before: GloasState, after: GloasState, settled: readonly Decision[]): Decision[] {
  const slotsOf = (payments: readonly { bidSlot: Slot }[]) => new Set(payments.map(({ bidSlot }) => bidSlot));
  const owed = slotsOf(pendingPayments(before));
  if (after.latestExecutionPayloadBid.value > 0) owed.add(after.slot);
  const voided = owed.difference(slotsOf([...settled, ...pendingPayments(after)]));
  return [...voided].map((bidSlot) => ({ bidSlot, outcome: "proposer_slashed", ahead: null }));
}

/** The state has a place for each slot of its epoch and of the one before. */
function pendingPayments({ builderPendingPayments, epochCtx }: GloasState): { bidSlot: Slot; weight: number }[] {
  const firstSlot = (epochCtx.epoch - 1) * SLOTS_PER_EPOCH;
  return builderPendingPayments
    .getAllReadonly()
    .flatMap(({ weight, withdrawal }, place) => (withdrawal.amount > 0 ? { bidSlot: firstSlot + place, weight } : []));
}

/** Applies them once more, one at a time. A request took effect if it changed the registry. */
function judgeBuilderRequests(body: gloas.BeaconBlockBody, before: GloasState): boolean[] {
  const { builderDeposits, builderExits } = body.parentExecutionRequests;
  if (builderDeposits.length + builderExits.length === 0) return [];
  const state = before.clone(true);
  settlePaymentBeforeRequests(state, body.signedExecutionPayloadBid.message);
  const changesRegistry = (apply: () => void) => {
    const root = state.builders.hashTreeRoot();
    apply();
    return !bytesEqual(root, state.builders.hashTreeRoot());
  };
  return [
    ...builderDeposits.map((request) => changesRegistry(() => processBuilderDepositRequest(state, request))),
    ...builderExits.map((request) => changesRegistry(() => processBuilderExitRequest(state, request))),
  ];
}

function builderRecord({ builders }: GloasState, builder: number): BuilderChanges["changed"][number] {
  const { pubkey, executionAddress, balance, depositEpoch, withdrawableEpoch } = builders.getReadonly(builder);
  return {
    builder,
    pubkey,
    address: executionAddress,
    balance: BigInt(balance),
    depositEpoch,
    withdrawableEpoch: Number.isFinite(withdrawableEpoch) ? withdrawableEpoch : null,
  };
}
