import { asBytes } from "../../core/bytes.ts";
import type { BuilderChanges, GloasBlock, GloasFacts } from "../../core/queue/gloas.ts";
import type { Origin } from "./fact-rows.ts";
import { decimal, type Rows } from "./insert-rows.ts";
import type { Place } from "./operation-rows.ts";

/** The rows that Gloas adds to a Fulu block's, as far as they come from the block alone. */
export function gloasBodyRows(place: Place, block: GloasBlock): Rows {
  const { bid, payloadAttestations } = block;
  return {
    bids: [
      {
        ...place,
        ...bid,
        blockHash: asBytes(bid.blockHash),
        parentHash: asBytes(bid.parentHash),
        feeRecipient: asBytes(bid.feeRecipient),
        gasLimit: decimal(bid.gasLimit),
        executionPayment: decimal(bid.executionPayment),
      },
    ],
    payload_attestations: payloadAttestations.map((vote, position) => ({
      ...vote,
      blockRoot: place.blockRoot,
      position,
      seats: asBytes(vote.seats),
    })),
  };
}

export function gloasFactRows(place: Place, facts: GloasFacts): Rows {
  const placed = <Row extends { address: Uint8Array }>(row: Row) => ({
    ...row,
    ...place,
    address: asBytes(row.address),
  });
  return {
    withdrawals: facts.withdrawals.map(placed),
    builder_withdrawals: facts.builderWithdrawals.map(placed),
    ...builderRows(place, facts),
  };
}

export function builderRows(origin: Origin, changes: BuilderChanges | undefined): Rows {
  if (!changes) return {};
  return {
    builder_versions: changes.changed.map((record) => ({
      ...record,
      ...origin,
      pubkey: asBytes(record.pubkey),
      address: asBytes(record.address),
    })),
    payment_decisions: changes.decided.map((decision) => ({ ...decision, ...origin })),
  };
}

export function builderRequestRows(place: Place, { builderRequests }: GloasBlock, accepted: boolean[] = []): Rows {
  return {
    builder_requests: builderRequests.map(({ kind, pubkey, address, amount }, position) => ({
      ...place,
      position,
      kind,
      pubkey: asBytes(pubkey),
      address: asBytes(address),
      amount: amount?.toString() ?? null,
      accepted: accepted[position] ?? null,
    })),
  };
}
