import { type Bytes, toHex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { IndexView } from "../../core/index/view.ts";
import type { AlertEvent, AlertKind } from "../../core/monitor/alerts/events.ts";
import type { Watched } from "./watch.ts";

interface Found {
  kind: AlertKind;
  slot: Slot;
  validator: number;
  root: Bytes | null;
  amount: string | null;
  address: Bytes | null;
  accepted: boolean | null;
}

/** The proposals and operations of the watched validators in the canonical slots after `after`. */
export async function scanBlocks({ db }: IndexView, { validators }: Watched, after: Slot): Promise<AlertEvent[]> {
  // Fetches all validators' operations and filters here. They are few, so that is quicker than sending Postgres a long
  // list.
  const rows = await db.$queryRaw<Found[]>`
    WITH requests AS (
      SELECT slot, block_root, pubkey, source_address, accepted, amount::text,
        CASE WHEN amount = 0 THEN 'exit' ELSE 'withdrawal_request' END AS kind
      FROM withdrawal_requests WHERE slot > ${after}
      UNION ALL
      SELECT slot, block_root, source_pubkey, source_address, accepted, NULL,
        CASE WHEN source_pubkey = target_pubkey THEN 'credential_change' ELSE 'consolidation_request' END
      FROM consolidation_requests WHERE slot > ${after}
    ), operations (kind, slot, validator, root, amount, address, accepted) AS (
      SELECT kind, slot, index, block_root, nullif(amount, '0'), source_address, accepted
      FROM requests JOIN validators USING (pubkey)
      UNION ALL
      SELECT 'exit', slot, validator, block_root, NULL, NULL, NULL FROM voluntary_exits WHERE slot > ${after}
      UNION ALL
      SELECT 'credential_change', slot, validator, block_root, NULL, address, NULL FROM bls_changes WHERE slot > ${after}
    )
    SELECT * FROM operations WHERE (SELECT canonical FROM blocks_with_canonical WHERE root = operations.root)
    UNION ALL
    SELECT CASE WHEN block_root IS NULL THEN 'proposal_missed' ELSE 'proposal_made' END, slot, proposer, block_root, (
      SELECT (attestations_reward + sync_aggregate_reward + proposer_slashings_reward + attester_slashings_reward)::text
      FROM blocks WHERE root = block_root
    ), NULL, NULL
    FROM slots WHERE slot > ${after} AND proposer IS NOT NULL
    ORDER BY slot, validator`;
  return rows
    .filter(({ validator }) => validators.has(validator))
    .map(({ kind, slot, validator, root, amount, address, accepted }) => ({
      kind,
      slot,
      validator,
      ...(root && { block_root: toHex(root) }),
      ...(amount !== null && { amount }),
      ...(address && { address: toHex(address) }),
      ...(accepted !== null && { accepted }),
    }));
}
