import { z } from "zod";
import { type Bytes, toHex } from "../../../../../core/bytes.ts";
import type { Prisma } from "../../../../../core/db/client.ts";
import { withdrawalCoverage } from "../../../../../core/index/withdrawal-coverage.ts";
import { bigInteger, describeSlotRange, digitsOrNull, gwei, hex, integer } from "../common/outputs.ts";
import { filterIndex, filterKey, validatorsByKey } from "../common/validator-filter.ts";
import { router } from "../trpc.ts";
import { equals, listProcedure, operationsInput, operationsPage, readOperations } from "./paging.ts";
import { consolidations, withdrawalRequests } from "./requests.ts";

interface DepositRow {
  source: "eth1" | "request";
  pubkey: Bytes;
  withdrawal_credentials: Bytes;
  amount: Prisma.Decimal;
  valid_signature: boolean;
  request_index: Prisma.Decimal | null;
}

const deposits = listProcedure("/v1/deposits", "Deposits as blocks carried them")
  .input(operationsInput)
  .output(
    operationsPage({
      source: z.enum(["eth1", "request"]),
      validator_index: integer.nullable().describe("Null while no validator has the key."),
      pubkey: hex,
      withdrawal_credentials: hex,
      amount: gwei,
      valid_signature: z.boolean().describe("A bad signature voids a first deposit only; a top-up counts regardless."),
      request_index: bigInteger.nullable(),
    }),
  )
  .query(async ({ ctx: { view }, input }) => {
    const conditions = equals("o.pubkey", await filterKey(view, input.validator));
    // A block has at most 16 deposits from eth1, and they come before its requests.
    const ordinal = "o.position + CASE o.source WHEN 'request' THEN 16 ELSE 0 END";
    const { rows, answer } = await readOperations<DepositRow>(view, { table: "deposits", ordinal, conditions }, input);
    const validatorOf = await validatorsByKey(
      view,
      rows.map(({ pubkey }) => pubkey),
    );
    return answer((row) => ({
      source: row.source,
      validator_index: validatorOf(row.pubkey)?.index ?? null,
      pubkey: toHex(row.pubkey),
      withdrawal_credentials: toHex(row.withdrawal_credentials),
      amount: row.amount.toFixed(),
      valid_signature: row.valid_signature,
      request_index: digitsOrNull(row.request_index),
    }));
  });

const withdrawals = listProcedure("/v1/withdrawals", "Withdrawals to the execution layer")
  .input(operationsInput)
  .output(operationsPage({ index: bigInteger, validator_index: integer, address: hex, amount: gwei }))
  .query(async ({ ctx: { view }, input }) => {
    const conditions = equals("o.validator", await filterIndex(view, input.validator));
    const { answer } = await readOperations<{ index: bigint; validator: number; address: Bytes; amount: bigint }>(
      view,
      { table: "withdrawals", ordinal: "o.index", conditions },
      input,
    );
    const page = answer((row) => ({
      index: String(row.index),
      validator_index: row.validator,
      address: toHex(row.address),
      amount: String(row.amount),
    }));
    return { ...page, coverage: withdrawalCoverage(view).map(describeSlotRange) };
  });

const exits = listProcedure("/v1/voluntary_exits", "Voluntary exits")
  .input(operationsInput)
  .output(
    operationsPage({
      validator_index: integer,
      exit_epoch: integer.nullable(),
      withdrawable_epoch: integer.nullable(),
    }),
  )
  .query(async ({ ctx: { view }, input }) => {
    const conditions = equals("o.validator", await filterIndex(view, input.validator));
    const source = { table: "voluntary_exits", ordinal: "o.position", conditions };
    const { rows, answer } = await readOperations<{ validator: number }>(view, source, input);
    const records = await view.db.validator.findMany({ where: { index: { in: rows.map((row) => row.validator) } } });
    return answer(({ validator }) => {
      const record = records.find(({ index }) => index === validator);
      return {
        validator_index: validator,
        exit_epoch: record?.exitEpoch ?? null,
        withdrawable_epoch: record?.withdrawableEpoch ?? null,
      };
    });
  });

const slashings = listProcedure("/v1/slashings", "Slashed validators")
  .input(operationsInput)
  .output(
    operationsPage({
      validator_index: integer,
      kind: z.enum(["proposer", "attester"]),
      offence: z.enum(["double_proposal", "double_vote", "surround_vote"]),
      whistleblower_index: integer.nullable().describe("The block's proposer."),
    }),
  )
  .query(async ({ ctx: { view }, input }) => {
    const conditions = equals("o.validator", await filterIndex(view, input.validator));
    const { rows, answer } = await readOperations<{
      validator: number;
      kind: "proposer" | "attester";
      evidence: { target?: { epoch: string } }[];
    }>(view, { table: "slashings", ordinal: "o.validator", conditions }, input);
    const slots = await view.db.slot.findMany({ where: { slot: { in: rows.map(({ slot }) => slot) } } });
    return answer(({ slot, validator, kind, evidence: [first, second] }) => {
      const vote =
        first?.target?.epoch === second?.target?.epoch ? ("double_vote" as const) : ("surround_vote" as const);
      return {
        validator_index: validator,
        kind,
        offence: kind === "proposer" ? ("double_proposal" as const) : vote,
        whistleblower_index: slots.find((row) => row.slot === slot)?.proposer ?? null,
      };
    });
  });

const blsChanges = listProcedure("/v1/bls_changes", "Changes from BLS credentials to a withdrawal address")
  .input(operationsInput)
  .output(operationsPage({ validator_index: integer, bls_pubkey: hex, address: hex }))
  .query(async ({ ctx: { view }, input }) => {
    const conditions = equals("o.validator", await filterIndex(view, input.validator));
    const source = { table: "bls_changes", ordinal: "o.position", conditions };
    const { answer } = await readOperations<{ validator: number; bls_pubkey: Bytes; address: Bytes }>(
      view,
      source,
      input,
    );
    return answer((row) => ({
      validator_index: row.validator,
      bls_pubkey: toHex(row.bls_pubkey),
      address: toHex(row.address),
    }));
  });

export const operationsRouter = router({
  deposits,
  withdrawals,
  withdrawalRequests,
  exits,
  slashings,
  blsChanges,
  consolidations,
});
