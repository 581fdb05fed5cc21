import { z } from "zod";
import { type Bytes, toHex } from "../../../../../core/bytes.ts";
import { Prisma } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { bigInteger, digitsOrNull, gwei, hex, integer } from "../common/outputs.ts";

const accepted = z.boolean().nullable().describe("Whether it took effect. Null where no state was replayed over it.");

export const blockOperations = z.object({
  deposits: z.array(
    z.object({
      source: z.enum(["eth1", "request"]),
      pubkey: hex,
      withdrawal_credentials: hex,
      amount: gwei,
      valid_signature: z.boolean().describe("A bad signature voids a first deposit only; a top-up counts regardless."),
      request_index: bigInteger.nullable(),
    }),
  ),
  voluntary_exits: z.array(z.object({ validator_index: integer, epoch: integer })),
  slashings: z.array(
    z.object({
      validator_index: integer,
      kind: z.enum(["proposer", "attester"]),
      evidence: z.unknown().describe("The two conflicting headers or attestation data, in Beacon API JSON."),
    }),
  ),
  bls_changes: z.array(z.object({ validator_index: integer, bls_pubkey: hex, address: hex })),
  withdrawals: z.array(z.object({ index: bigInteger, validator_index: integer, address: hex, amount: gwei })),
  withdrawal_requests: z.array(
    z.object({ source_address: hex, pubkey: hex, amount: gwei.describe("Zero asks for a full exit."), accepted }),
  ),
  consolidation_requests: z.array(z.object({ source_address: hex, source_pubkey: hex, target_pubkey: hex, accepted })),
  blob_commitments: z.array(z.object({ commitment: hex, versioned_hash: hex })),
});
export type BlockOperations = z.infer<typeof blockOperations>;

const TABLES = Object.keys(blockOperations.shape) as (keyof BlockOperations)[];

/** Each kind of operation has its own table. Most blocks have rows in one or two, so the rest need not be queried. */
async function findTablesUsed({ db }: IndexView, blockRoot: Bytes): Promise<Set<string>> {
  const probes = TABLES.map((table) => `SELECT '${table}' WHERE EXISTS (SELECT FROM ${table} WHERE block_root = root)`);
  const rows = await db.$queryRaw<{ name: string }[]>`
    SELECT name FROM (SELECT ${blockRoot}::bytea AS root) block, LATERAL (${Prisma.raw(probes.join(" UNION ALL "))}) used (name)`;
  return new Set(rows.map(({ name }) => name));
}

/** Not paginated, as the spec limits how many of each operation a block holds. */
export async function readBlockOperations(view: IndexView, blockRoot: Bytes): Promise<BlockOperations> {
  const { db } = view;
  const used = await findTablesUsed(view, blockRoot);
  const read = async <Row>(table: keyof BlockOperations, rows: () => Promise<Row[]>) => (used.has(table) ? rows() : []);
  const where = { blockRoot };
  const inOrder = { where, orderBy: { position: "asc" } } as const;
  const deposits = await read("deposits", () =>
    db.deposit.findMany({ where, orderBy: [{ source: "asc" }, { position: "asc" }] }),
  );
  const slashings = await read("slashings", () =>
    db.slashing.findMany({
      where,
      orderBy: [{ kind: "asc" }, { position: "asc" }, { validator: "asc" }],
    }),
  );
  return {
    deposits: deposits.map((row) => ({
      source: row.source,
      pubkey: toHex(row.pubkey),
      withdrawal_credentials: toHex(row.withdrawalCredentials),
      amount: row.amount.toFixed(),
      valid_signature: row.validSignature,
      request_index: digitsOrNull(row.requestIndex),
    })),
    voluntary_exits: (await read("voluntary_exits", () => db.voluntaryExit.findMany(inOrder))).map((row) => ({
      validator_index: row.validator,
      epoch: row.epoch,
    })),
    slashings: slashings.map((row) => ({ validator_index: row.validator, kind: row.kind, evidence: row.evidence })),
    bls_changes: (await read("bls_changes", () => db.blsChange.findMany(inOrder))).map((row) => ({
      validator_index: row.validator,
      bls_pubkey: toHex(row.blsPubkey),
      address: toHex(row.address),
    })),
    withdrawals: (await read("withdrawals", () => db.withdrawal.findMany({ where, orderBy: { index: "asc" } }))).map(
      (row) => ({
        index: String(row.index),
        validator_index: row.validator,
        address: toHex(row.address),
        amount: String(row.amount),
      }),
    ),
    withdrawal_requests: (await read("withdrawal_requests", () => db.withdrawalRequest.findMany(inOrder))).map(
      (row) => ({
        source_address: toHex(row.sourceAddress),
        pubkey: toHex(row.pubkey),
        amount: row.amount.toFixed(),
        accepted: row.accepted,
      }),
    ),
    consolidation_requests: (await read("consolidation_requests", () => db.consolidationRequest.findMany(inOrder))).map(
      (row) => ({
        source_address: toHex(row.sourceAddress),
        source_pubkey: toHex(row.sourcePubkey),
        target_pubkey: toHex(row.targetPubkey),
        accepted: row.accepted,
      }),
    ),
    blob_commitments: (await read("blob_commitments", () => db.blobCommitment.findMany(inOrder))).map((row) => ({
      commitment: toHex(row.commitment),
      versioned_hash: toHex(row.versionedHash),
    })),
  };
}
