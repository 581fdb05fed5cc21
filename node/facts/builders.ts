import { SLOTS_PER_EPOCH } from "@lodestar/params";
import { type gloas, ssz } from "@lodestar/types";
import { bytesEqual } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { BuilderChanges, GloasFacts } from "../../core/queue/gloas.ts";
import {
  builderOfWithdrawal,
  builderRequestOutcomes,
  getBuilderPaymentQuorumThreshold,
} from "../consensus/builders.ts";
import { computeStartSlotAtEpoch } from "../consensus/slots.ts";
import { type GloasState, getCurrentEpoch, isPostGloas, type State } from "../consensus/state.ts";
import { changedElements } from "./changed-elements.ts";

/** Builders' balances and payments. None of this is in the validators' ledger: a payment goes to an execution address. */

type Decision = BuilderChanges["decided"][number];

/** For a starting state. Undefined before Gloas. */
export function allBuilders(state: State): BuilderChanges | undefined {
  if (!isPostGloas(state)) return undefined;
  const changed = Array.from({ length: state.builders.length }, (_, builder) => builderRecord(state, builder));
  return { changed, decided: [] };
}

/** The Gloas upgrade creates the builder registry. A later epoch transition only settles the previous epoch's payments. */
export function buildersInTransition(before: State, after: State): BuilderChanges | undefined {
  if (!isPostGloas(before)) return allBuilders(after);
  const quorum = getBuilderPaymentQuorumThreshold(before);
  let ahead = before.builderPendingWithdrawals.length;
  const decided = pendingPayments(before)
    .filter(({ bidSlot }) => bidSlot < computeStartSlotAtEpoch(getCurrentEpoch(before)))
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

  // If the parent is empty, the state keeps the earlier withdrawals for this payload to carry. They were debited then.
  const withdrawals = isParentFull ? after.payloadExpectedWithdrawals.getAllReadonlyValues() : [];
  const isSame = (index: number) =>
    ssz.gloas.Builder.equals(before.builders.getReadonly(index), after.builders.getReadonly(index));
  return {
    withdrawals: withdrawals.flatMap(({ validatorIndex, ...withdrawal }) =>
      builderOfWithdrawal(validatorIndex) === null ? { ...withdrawal, validator: validatorIndex } : [],
    ),
    builderWithdrawals: withdrawals.flatMap(({ validatorIndex, ...withdrawal }, position) => {
      const kind = position < paid ? "payment" : "sweep";
      const builder = builderOfWithdrawal(validatorIndex);
      return builder === null ? [] : { ...withdrawal, builder, kind };
    }),
    changed: changedElements(before.builders, after.builders, isSame).map((builder) => builderRecord(after, builder)),
    decided: [...settled, ...(hasSlashings ? voidedBySlashings(before, after, settled) : [])],
    accepted: builderRequestOutcomes(body, before),
  };
}

/** A block that builds on its parent's payload makes the parent's payment due, even one that had lapsed by then. */
function settledByChild(before: GloasState): Decision[] {
  const { slot: bidSlot, value } = before.latestExecutionPayloadBid;
  const hasLapsed = bidSlot < computeStartSlotAtEpoch(getCurrentEpoch(before) - 1);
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

/** `builder_pending_payments` has an entry for each slot of its epoch and of the one before. */
function pendingPayments(state: GloasState): { bidSlot: Slot; weight: number }[] {
  const firstSlot = (getCurrentEpoch(state) - 1) * SLOTS_PER_EPOCH;
  return state.builderPendingPayments
    .getAllReadonly()
    .flatMap(({ weight, withdrawal }, place) => (withdrawal.amount > 0 ? { bidSlot: firstSlot + place, weight } : []));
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
