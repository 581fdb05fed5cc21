import { ForkSeq } from "@lodestar/params";
import { type BeaconBlock, type ExecutionPayload, type electra, type gloas, ssz } from "@lodestar/types";
import { type Hex, toHex } from "../../core/bytes.ts";
import { payloadOf, versionedHashOf } from "../../core/chain/payload.ts";
import { ENGINE_METHODS } from "./methods.ts";

export interface EngineRequest {
  method: string;
  params: unknown[];
}

export interface ForkchoiceState {
  headBlockHash: Hex;
  safeBlockHash: Hex;
  finalizedBlockHash: Hex;
}

const versionedHashes = (commitments: readonly Uint8Array[]) => commitments.map((each) => toHex(versionedHashOf(each)));
const quantity = (value: number | bigint) => `0x${value.toString(16)}`;

/** Null before the merge. Fulu changed nothing here, and goes on with Electra's method. */
export function newPayloadRequest({ body, parentRoot }: BeaconBlock): EngineRequest | null {
  const payload = payloadOf(body);
  if (!payload) return null;
  const params: unknown[] = [encodePayload(payload)];
  if (!("blobKzgCommitments" in body))
    return { method: ENGINE_METHODS["withdrawals" in payload ? "capella" : "bellatrix"].newPayload, params };
  params.push(versionedHashes(body.blobKzgCommitments), toHex(parentRoot));
  if (!("executionRequests" in body)) return { method: ENGINE_METHODS.deneb.newPayload, params };
  return { method: ENGINE_METHODS.electra.newPayload, params: [...params, encodeRequests(body.executionRequests)] };
}

/** From Gloas on. The commitments are those of the block's bid. */
export function newEnvelopeRequest(
  { payload, parentBeaconBlockRoot, executionRequests }: gloas.ExecutionPayloadEnvelope,
  blobCommitments: readonly Uint8Array[],
): EngineRequest {
  const added = { blockAccessList: toHex(payload.blockAccessList), slotNumber: quantity(payload.slotNumber) };
  return {
    method: ENGINE_METHODS.gloas.newPayload,
    params: [
      { ...encodePayload(payload), ...added },
      versionedHashes(blobCommitments),
      toHex(parentBeaconBlockRoot),
      encodeRequests(executionRequests),
    ],
  };
}

/** With no payload attributes, since slotwatch never proposes. */
export function forkchoiceRequest(fork: ForkSeq, state: ForkchoiceState): EngineRequest {
  const forks = Object.keys(ENGINE_METHODS) as (keyof typeof ENGINE_METHODS)[];
  const since = forks.findLast((name) => fork >= ForkSeq[name]) ?? "bellatrix";
  return { method: ENGINE_METHODS[since].forkchoiceUpdated, params: [state, null] };
}

function encodePayload(payload: ExecutionPayload) {
  return {
    parentHash: toHex(payload.parentHash),
    feeRecipient: toHex(payload.feeRecipient),
    stateRoot: toHex(payload.stateRoot),
    receiptsRoot: toHex(payload.receiptsRoot),
    logsBloom: toHex(payload.logsBloom),
    prevRandao: toHex(payload.prevRandao),
    blockNumber: quantity(payload.blockNumber),
    gasLimit: quantity(payload.gasLimit),
    gasUsed: quantity(payload.gasUsed),
    timestamp: quantity(payload.timestamp),
    extraData: toHex(payload.extraData),
    baseFeePerGas: quantity(payload.baseFeePerGas),
    blockHash: toHex(payload.blockHash),
    transactions: payload.transactions.map(toHex),
    ...("withdrawals" in payload && {
      withdrawals: payload.withdrawals.map(({ index, validatorIndex, address, amount }) => ({
        index: quantity(index),
        validatorIndex: quantity(validatorIndex),
        address: toHex(address),
        amount: quantity(amount),
      })),
    }),
    ...("blobGasUsed" in payload && {
      blobGasUsed: quantity(payload.blobGasUsed),
      excessBlobGas: quantity(payload.excessBlobGas),
    }),
  };
}

/** `get_execution_requests_list`: each non-empty list of requests as SSZ, prefixed with its type byte. */
function encodeRequests(requests: electra.ExecutionRequests & Partial<gloas.ExecutionRequests>): Hex[] {
  const { deposits, withdrawals, consolidations, builderDeposits = [], builderExits = [] } = requests;
  const byType = [
    ssz.electra.DepositRequests.serialize(deposits),
    ssz.electra.WithdrawalRequests.serialize(withdrawals),
    ssz.electra.ConsolidationRequests.serialize(consolidations),
    ssz.gloas.BuilderDepositRequests.serialize(builderDeposits),
    ssz.gloas.BuilderExitRequests.serialize(builderExits),
  ];
  return byType.flatMap((data, type) => (data.length === 0 ? [] : [toHex(Buffer.concat([Uint8Array.of(type), data]))]));
}
