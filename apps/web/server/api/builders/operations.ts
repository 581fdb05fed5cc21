import { z } from "zod";
import { toHex } from "../../../../../core/bytes.ts";
import type { Row } from "../../../../../core/db/client.ts";
import { bigInteger, digitsOrNull, gwei, hex, integer } from "../common/outputs.ts";

export const builderRequest = z.object({
  kind: z.enum(["deposit", "exit"]),
  pubkey: hex,
  address: hex.describe("In a deposit's credentials, or the sender of an exit."),
  amount: gwei.nullable(),
  accepted: z.boolean().nullable().describe("Whether it took effect. Null where no state was replayed over it."),
});
export type BuilderRequest = z.infer<typeof builderRequest>;

export const builderWithdrawal = z.object({
  index: bigInteger,
  builder_index: integer,
  kind: z.enum(["payment", "sweep"]).describe("A bid's payment, or all that an exited builder had left."),
  address: hex,
  amount: gwei,
});
export type BuilderWithdrawal = z.infer<typeof builderWithdrawal>;

/** These columns are spelled the same in Prisma and in SQL, so the type fits rows from either. */
export type RequestRow = Pick<Row.BuilderRequest, "kind" | "pubkey" | "address" | "amount" | "accepted">;
export type WithdrawalRow = Pick<Row.BuilderWithdrawal, "index" | "builder" | "kind" | "address" | "amount">;

export function describeRequest({ kind, pubkey, address, amount, accepted }: RequestRow): BuilderRequest {
  return { kind, pubkey: toHex(pubkey), address: toHex(address), amount: digitsOrNull(amount), accepted };
}

export function describeWithdrawal({ index, builder, kind, address, amount }: WithdrawalRow): BuilderWithdrawal {
  return { index: String(index), builder_index: builder, kind, address: toHex(address), amount: String(amount) };
}
