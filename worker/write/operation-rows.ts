import { type BeaconBlockBody, type electra, type phase0, ssz } from "@lodestar/types";
import { asBytes, type Bytes } from "../../core/bytes.ts";
import { hasValidDepositSignature } from "../../core/chain/deposit-signature.ts";
import type { Prisma } from "../../core/db/client.ts";
import { required } from "../../core/errors.ts";
import type { BlockFacts } from "../../core/queue/jobs.ts";
import { decimal, type Rows } from "./insert-rows.ts";

/** Where an operation stands. Unlike a block's other parts, operations are also listed by slot. */
export interface Place {
  blockRoot: Bytes;
  slot: number;
}

export function operationRows(place: Place, body: BeaconBlockBody, genesisForkVersion: Uint8Array): Rows {
  return {
    deposits: depositRows(place, body, genesisForkVersion),
    voluntary_exits: exitRows(place, body),
    bls_changes: blsChangeRows(place, body),
    withdrawals: withdrawalRows(place, body),
  };
}

/** The operations whose effect only a state can tell. They are written again when a block gains its facts. */
export function outcomeRows(place: Place, body: BeaconBlockBody, facts: BlockFacts | null): Rows {
  return {
    slashings: slashingRows(place, body, facts?.slashed ?? accusedBy(body)),
    ...requestRows(place, body, facts?.accepted),
  };
}

function depositRows(place: Place, body: BeaconBlockBody, genesisForkVersion: Uint8Array) {
  const row = (deposit: phase0.DepositData, position: number) => ({
    ...place,
    position,
    pubkey: asBytes(deposit.pubkey),
    withdrawalCredentials: asBytes(deposit.withdrawalCredentials),
    amount: decimal(deposit.amount),
    validSignature: hasValidDepositSignature(deposit, genesisForkVersion),
  });
  return [
    ...body.deposits.map(({ data }, position) => ({ ...row(data, position), source: "eth1" as const })),
    ...requestsOf(body).deposits.map((request, position) => ({
      ...row(request, position),
      source: "request" as const,
      requestIndex: decimal(request.index),
    })),
  ] satisfies Prisma.DepositCreateManyInput[];
}

function exitRows(place: Place, body: BeaconBlockBody): Prisma.VoluntaryExitCreateManyInput[] {
  return body.voluntaryExits.map(({ message }, position) => ({
    ...place,
    position,
    validator: message.validatorIndex,
    epoch: message.epoch,
  }));
}

/** Whom a block's slashings convict. Without a state there is no telling whether one of them was slashed before. */
function accusedBy(body: BeaconBlockBody): BlockFacts["slashed"] {
  const accused = [
    ...body.proposerSlashings.map(({ signedHeader1 }, position) => ({
      validator: signedHeader1.message.proposerIndex,
      kind: "proposer" as const,
      position,
    })),
    ...body.attesterSlashings.flatMap(({ attestation1, attestation2 }, position) =>
      [...new Set(attestation1.attestingIndices).intersection(new Set(attestation2.attestingIndices))].map(
        (validator) => ({
          validator,
          kind: "attester" as const,
          position,
        }),
      ),
    ),
  ];
  return [...Map.groupBy(accused, ({ validator }) => validator).values()].flatMap((charges) => charges.slice(0, 1));
}

function slashingRows(
  place: Place,
  body: BeaconBlockBody,
  slashed: BlockFacts["slashed"],
): Prisma.SlashingCreateManyInput[] {
  const evidence = {
    proposer: body.proposerSlashings.map(({ signedHeader1, signedHeader2 }) =>
      [signedHeader1, signedHeader2].map(({ message }) => ssz.phase0.BeaconBlockHeaderBigint.toJson(message)),
    ),
    attester: body.attesterSlashings.map(({ attestation1, attestation2 }) =>
      [attestation1, attestation2].map(({ data }) => ssz.phase0.AttestationDataBigint.toJson(data)),
    ),
  };
  return slashed.map((slashing) => ({
    ...place,
    ...slashing,
    evidence: required(evidence[slashing.kind][slashing.position], "a slashing's evidence") as Prisma.InputJsonValue,
  }));
}

function blsChangeRows(place: Place, body: BeaconBlockBody): Prisma.BlsChangeCreateManyInput[] {
  return ("blsToExecutionChanges" in body ? body.blsToExecutionChanges : []).map(({ message }, position) => ({
    ...place,
    position,
    validator: message.validatorIndex,
    blsPubkey: asBytes(message.fromBlsPubkey),
    address: asBytes(message.toExecutionAddress),
  }));
}

function withdrawalRows(place: Place, body: BeaconBlockBody): Prisma.WithdrawalCreateManyInput[] {
  if (!("executionPayload" in body && "withdrawals" in body.executionPayload)) return [];
  return body.executionPayload.withdrawals.map(({ index, validatorIndex, address, amount }) => ({
    ...place,
    index,
    validator: validatorIndex,
    address: asBytes(address),
    amount,
  }));
}

/** Without a state there is no telling which of them were `accepted`. */
function requestRows(place: Place, body: BeaconBlockBody, accepted?: BlockFacts["accepted"]): Rows {
  const { withdrawals, consolidations } = requestsOf(body);
  return {
    withdrawal_requests: withdrawals.map((request, position) => ({
      ...place,
      position,
      sourceAddress: asBytes(request.sourceAddress),
      pubkey: asBytes(request.validatorPubkey),
      amount: decimal(request.amount),
      accepted: accepted?.withdrawals[position] ?? null,
    })),
    consolidation_requests: consolidations.map((request, position) => ({
      ...place,
      position,
      sourceAddress: asBytes(request.sourceAddress),
      sourcePubkey: asBytes(request.sourcePubkey),
      targetPubkey: asBytes(request.targetPubkey),
      accepted: accepted?.consolidations[position] ?? null,
    })),
  };
}

function requestsOf(body: BeaconBlockBody): electra.ExecutionRequests {
  return "executionRequests" in body ? body.executionRequests : { deposits: [], withdrawals: [], consolidations: [] };
}
