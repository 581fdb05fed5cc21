import { z } from "zod";
import { type Bytes, toHex } from "../../../../../core/bytes.ts";
import type { Epoch } from "../../../../../core/chain/units.ts";
import { Prisma } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { doesNotExist } from "../../http/errors.ts";
import { gwei, hex, integer } from "../common/outputs.ts";

export const builder = z.object({
  index: integer.describe("Once a builder has exited and is emptied, its index can go to a new key."),
  pubkey: hex,
  address: hex.describe("It can order the exit, and gets what is left."),
  balance: gwei,
  status: z.enum(["pending", "active", "exiting", "exited"]).describe("Pending until its deposit is final."),
  deposit_epoch: integer,
  withdrawable_epoch: integer.nullable(),
});
export type Builder = z.infer<typeof builder>;

interface BuilderRow {
  builder: number;
  pubkey: Bytes;
  address: Bytes;
  balance: bigint;
  deposit_epoch: Epoch;
  withdrawable_epoch: Epoch | null;
}

/** The registry at the head, by index: each builder's latest version on the canonical chain. */
export async function readBuilders(
  view: IndexView,
  { from = 0, to, pubkey }: { from?: number; to?: number; pubkey?: Bytes },
): Promise<Builder[]> {
  const rows = await view.db.$queryRaw<BuilderRow[]>`
    SELECT latest.* FROM generate_series(
      ${from}::bigint, least(${to ?? null}::bigint, (SELECT coalesce(max(builder), -1) FROM builder_versions))
    ) n, LATERAL (
      SELECT * FROM canonical_builder_versions WHERE builder = n::int
      ORDER BY slot DESC, block_root NULLS LAST LIMIT 1
    ) latest
    WHERE ${pubkey ? Prisma.sql`pubkey = ${pubkey}` : Prisma.sql`true`} ORDER BY n`;
  return rows.map((row) => ({
    index: row.builder,
    pubkey: toHex(row.pubkey),
    address: toHex(row.address),
    balance: String(row.balance),
    status: statusOf(view, row),
    deposit_epoch: row.deposit_epoch,
    withdrawable_epoch: row.withdrawable_epoch,
  }));
}

export async function resolveBuilder(view: IndexView, index: number): Promise<Builder> {
  const [found] = await readBuilders(view, { from: index, to: index });
  if (!found) throw doesNotExist("No indexed builder has this index");
  return found;
}

function statusOf({ spec, head }: IndexView, row: BuilderRow): Builder["status"] {
  if (row.withdrawable_epoch !== null) return row.withdrawable_epoch > spec.epochOf(head.slot) ? "exiting" : "exited";
  return row.deposit_epoch < head.finalizedEpoch ? "active" : "pending";
}
