import { asBytes } from "../../core/bytes.ts";
import { Prisma, type Queries } from "../../core/db/client.ts";
import { integerArray } from "../../core/ledger/fetch-chunks.ts";
import type { ValidatorRecords } from "../../core/queue/jobs.ts";
import type { Origin } from "./fact-rows.ts";

/** The size of an SSZ `Validator`. The numbers below are its fields' offsets. */
const RECORD_BYTES = 121;

const uint64 = (offset: number) =>
  Array.from({ length: 8 }, (_, byte) => `(get_byte(record, ${offset + byte})::bigint << ${8 * byte})`).join(" | ");
/** The far future has all bits set. */
const epoch = (offset: number) => `nullif(${uint64(offset)}, -1)`;

const FIELDS = Prisma.raw(`substring(record, 1, 48), substring(record, 49, 32), ${uint64(80)}, get_byte(record, 88) = 1,
  ${epoch(89)}, ${epoch(97)}, ${epoch(105)}, ${epoch(113)}`);

/** Postgres cuts the records out of their SSZ, as making rows of a whole registry here took minutes. */
export async function insertVersions(
  db: Queries,
  origin: Origin,
  { indices, records }: ValidatorRecords,
): Promise<void> {
  if (records.length !== indices.length * RECORD_BYTES) throw new Error("validator records do not match their indices");
  if (indices.length === 0) return;
  const [blockRoot, epochId] = "blockRoot" in origin ? [origin.blockRoot, null] : [null, origin.epochId];
  // OFFSET 0 has each record cut once, and not for each of its bytes.
  await db.$executeRaw`
    INSERT INTO validator_versions (validator, slot, block_root, epoch_id, pubkey, withdrawal_credentials,
      effective_balance, slashed, eligibility_epoch, activation_epoch, exit_epoch, withdrawable_epoch)
    SELECT validator, ${origin.slot}::int, ${blockRoot}::bytea, ${epochId}::int, ${FIELDS} FROM (
      SELECT validator, substring(${asBytes(records)}::bytea, (number::int - 1) * ${RECORD_BYTES}::int + 1, ${RECORD_BYTES}::int) AS record
      FROM unnest(${integerArray(indices)}) WITH ORDINALITY AS listed (validator, number) OFFSET 0
    ) records
    ON CONFLICT DO NOTHING`;
}
