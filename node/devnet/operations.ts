import {
  ForkSeq,
  FULL_EXIT_REQUEST_AMOUNT,
  MAX_ATTESTER_SLASHINGS,
  MAX_ATTESTER_SLASHINGS_ELECTRA,
  MAX_BLS_TO_EXECUTION_CHANGES,
  MAX_CONSOLIDATION_REQUESTS_PER_PAYLOAD,
  MAX_DEPOSIT_REQUESTS_PER_PAYLOAD,
  MAX_PROPOSER_SLASHINGS,
  MAX_VOLUNTARY_EXITS,
  MAX_WITHDRAWAL_REQUESTS_PER_PAYLOAD,
} from "@lodestar/params";
import { type CachedBeaconStateAllForks, computeStartSlotAtEpoch } from "@lodestar/state-transition";
import type { capella, electra, phase0, Slot, ValidatorIndex } from "@lodestar/types";
import { isPostGloas } from "../consensus/state.ts";
import { builderDeposit } from "./builders.ts";
import type { Context } from "./context.ts";
import { addressIn } from "./credentials.ts";
import { signedDepositData } from "./deposit-data.ts";
import { countOccurrences, type Operation } from "./scenario.ts";
import { attesterSlashing, blsChange, proposerSlashing, voluntaryExit } from "./signed-operations.ts";
import { Subjects } from "./subjects.ts";

export interface BlockOperations {
  proposerSlashings: phase0.ProposerSlashing[];
  attesterSlashings: phase0.AttesterSlashing[];
  voluntaryExits: phase0.SignedVoluntaryExit[];
  blsToExecutionChanges: capella.SignedBLSToExecutionChange[];
  executionRequests: electra.ExecutionRequests;
}

export function noOperations(): BlockOperations {
  return {
    proposerSlashings: [],
    attesterSlashings: [],
    voluntaryExits: [],
    blsToExecutionChanges: [],
    executionRequests: { deposits: [], withdrawals: [], consolidations: [] },
  };
}

/** The scenario's operations that fell due since the parent of the block at `state.slot`. */
export function dueOperations(context: Context, state: CachedBeaconStateAllForks): BlockOperations {
  const parentSlot = state.latestBlockHeader.slot;
  const firstDepositIndex = depositRequestsThrough(context, parentSlot);
  // From Gloas on requests come in the payload's envelope.
  const operations = context.scenario.operations.filter((operation) => !(isPostGloas(state) && isRequest(operation)));
  const block = noOperations();
  const subjects = new Subjects(context, state);
  for (const operation of operations) {
    for (let left = occurrences(context, operation, parentSlot + 1, state.slot); left > 0; left--) {
      addOperation({ context, state, subjects, firstDepositIndex, block }, operation);
    }
  }
  trimToLimits(block, state.config.getForkSeq(state.slot));
  return block;
}

/** The state does not count deposit requests, but the schedule tells how many came before. */
export function depositRequestsThrough(context: Context, slot: Slot): number {
  const { eth1Deposits, operations } = context.scenario;
  return operations
    .filter(({ kind }) => kind === "depositRequest" || kind === "topUpRequest" || kind === "builderDeposit")
    .reduce((count, operation) => count + occurrences(context, operation, 1, slot), eth1Deposits.length);
}

export function isRequest({ kind }: Operation): boolean {
  return !["proposerSlashing", "attesterSlashing", "voluntaryExit", "blsChange"].includes(kind);
}

function occurrences(context: Context, operation: Operation, first: Slot, last: Slot): number {
  return countOccurrences(operation, Math.max(first, firstSlotAllowing(context, operation)), last);
}

interface Draft {
  context: Context;
  state: CachedBeaconStateAllForks;
  subjects: Subjects;
  firstDepositIndex: number;
  block: BlockOperations;
}

function addOperation({ context, state, subjects, firstDepositIndex, block }: Draft, operation: Operation): void {
  const { deposits, withdrawals, consolidations } = block.executionRequests;
  const depositIndex = firstDepositIndex + deposits.length;
  const deposit = (keyNumber: number, amount: number) =>
    deposits.push({ ...signedDepositData(context, keyNumber, amount), index: BigInt(depositIndex) });
  if (operation.kind === "depositRequest") {
    deposit(context.keys.keyNumberOfDeposit(depositIndex), operation.amount);
    return;
  }
  if (operation.kind === "builderDeposit") {
    deposits.push({ ...builderDeposit(context, operation, "validators"), index: BigInt(depositIndex) });
    return;
  }

  const subject = subjects.choose(operation);
  if (subject === undefined) return;
  const { pubkey, withdrawalCredentials } = state.validators.getReadonly(subject);
  const sourceAddress = addressIn(withdrawalCredentials);
  const withdraw = (amount: number) =>
    withdrawals.push({ sourceAddress, validatorPubkey: pubkey, amount: BigInt(amount) });
  const consolidateInto = (target: ValidatorIndex) =>
    consolidations.push({
      sourceAddress,
      sourcePubkey: pubkey,
      targetPubkey: state.validators.getReadonly(target).pubkey,
    });

  switch (operation.kind) {
    case "proposerSlashing":
      block.proposerSlashings.push(proposerSlashing(context, state, subject));
      break;
    case "attesterSlashing":
      block.attesterSlashings.push(attesterSlashing(context, state, subject));
      break;
    case "voluntaryExit":
      block.voluntaryExits.push(voluntaryExit(context, state, subject));
      break;
    case "blsChange":
      block.blsToExecutionChanges.push(blsChange(context, state, subject));
      break;
    case "topUpRequest":
      deposit(context.keys.keyNumberOf(state, subject), operation.amount);
      break;
    case "exitRequest":
      withdraw(FULL_EXIT_REQUEST_AMOUNT);
      break;
    case "partialWithdrawalRequest":
      withdraw(operation.amount);
      break;
    case "switchToCompounding":
      consolidateInto(subject);
      break;
    case "consolidation": {
      const target = subjects.chooseConsolidationTarget(operation.target);
      if (target !== undefined) consolidateInto(target);
      break;
    }
  }
}

function firstSlotAllowing({ config }: Context, { kind }: Operation): Slot {
  if (kind === "proposerSlashing" || kind === "attesterSlashing" || kind === "voluntaryExit") return 0;
  return computeStartSlotAtEpoch(kind === "blsChange" ? config.CAPELLA_FORK_EPOCH : config.ELECTRA_FORK_EPOCH);
}

function trimToLimits(block: BlockOperations, fork: ForkSeq): void {
  block.proposerSlashings.splice(MAX_PROPOSER_SLASHINGS);
  block.attesterSlashings.splice(fork >= ForkSeq.electra ? MAX_ATTESTER_SLASHINGS_ELECTRA : MAX_ATTESTER_SLASHINGS);
  block.voluntaryExits.splice(MAX_VOLUNTARY_EXITS);
  block.blsToExecutionChanges.splice(MAX_BLS_TO_EXECUTION_CHANGES);
  block.executionRequests.deposits.splice(MAX_DEPOSIT_REQUESTS_PER_PAYLOAD);
  block.executionRequests.withdrawals.splice(MAX_WITHDRAWAL_REQUESTS_PER_PAYLOAD);
  block.executionRequests.consolidations.splice(MAX_CONSOLIDATION_REQUESTS_PER_PAYLOAD);
}
