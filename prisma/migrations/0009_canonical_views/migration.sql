-- The tables hold every branch. These views are the one place in SQL that says which rows are on the canonical chain.
-- Postgres inlines them, so a query of a view uses the indexes of its table.
-- `SELECT *` is expanded when a view is made: a migration that adds a column to a table has to replace its views.

CREATE VIEW canonical_blocks AS SELECT * FROM blocks WHERE status = 'canonical';

CREATE VIEW canonical_epochs AS SELECT * FROM epochs WHERE canonical;

-- For looking up one block by its root. With the status in a WHERE clause, stale statistics can make Postgres walk the
-- index on status instead of using the primary key.
CREATE VIEW blocks_with_canonical AS SELECT status = 'canonical' AS canonical, * FROM blocks;

-- Every other row is canonical if the block or the epoch transition that made it is. The checks are scalar subqueries,
-- which stay one lookup by key for each row. Postgres may turn a join or an EXISTS into a scan of all blocks.

CREATE VIEW canonical_deposits AS SELECT * FROM deposits t
WHERE (SELECT canonical FROM blocks_with_canonical WHERE root = t.block_root);

CREATE VIEW canonical_withdrawals AS SELECT * FROM withdrawals t
WHERE (SELECT canonical FROM blocks_with_canonical WHERE root = t.block_root);

CREATE VIEW canonical_voluntary_exits AS SELECT * FROM voluntary_exits t
WHERE (SELECT canonical FROM blocks_with_canonical WHERE root = t.block_root);

CREATE VIEW canonical_slashings AS SELECT * FROM slashings t
WHERE (SELECT canonical FROM blocks_with_canonical WHERE root = t.block_root);

CREATE VIEW canonical_bls_changes AS SELECT * FROM bls_changes t
WHERE (SELECT canonical FROM blocks_with_canonical WHERE root = t.block_root);

CREATE VIEW canonical_withdrawal_requests AS SELECT * FROM withdrawal_requests t
WHERE (SELECT canonical FROM blocks_with_canonical WHERE root = t.block_root);

CREATE VIEW canonical_consolidation_requests AS SELECT * FROM consolidation_requests t
WHERE (SELECT canonical FROM blocks_with_canonical WHERE root = t.block_root);

CREATE VIEW canonical_bids AS SELECT * FROM bids t
WHERE (SELECT canonical FROM blocks_with_canonical WHERE root = t.block_root);

CREATE VIEW canonical_builder_requests AS SELECT * FROM builder_requests t
WHERE (SELECT canonical FROM blocks_with_canonical WHERE root = t.block_root);

CREATE VIEW canonical_builder_withdrawals AS SELECT * FROM builder_withdrawals t
WHERE (SELECT canonical FROM blocks_with_canonical WHERE root = t.block_root);

CREATE VIEW canonical_settlements AS SELECT * FROM settlements t
WHERE (SELECT canonical FROM epochs WHERE id = t.next_epoch_id);

CREATE VIEW canonical_ledger_entries AS SELECT * FROM ledger_entries t
WHERE (SELECT canonical FROM epochs WHERE id = t.epoch_id)
  OR (SELECT canonical FROM blocks_with_canonical WHERE root = t.block_root);

CREATE VIEW canonical_payment_decisions AS SELECT * FROM payment_decisions t
WHERE (SELECT canonical FROM blocks_with_canonical WHERE root = t.block_root)
  OR (SELECT canonical FROM epochs WHERE id = t.epoch_id);

-- The registries of an anchor state still count after backfill has replaced the anchor's epoch row with a canonical one.

CREATE VIEW canonical_validator_versions AS SELECT * FROM validator_versions t
WHERE (SELECT canonical OR anchor FROM epochs WHERE id = t.epoch_id)
  OR (SELECT canonical FROM blocks_with_canonical WHERE root = t.block_root);

CREATE VIEW canonical_builder_versions AS SELECT * FROM builder_versions t
WHERE (SELECT canonical FROM blocks_with_canonical WHERE root = t.block_root)
  OR (SELECT canonical OR anchor FROM epochs WHERE id = t.epoch_id);

-- Whoever may read a table may read its view. Default privileges would miss a role that was granted its rights by hand,
-- or by another login than the one that migrates.
DO $$
DECLARE
  reader record;
BEGIN
  FOR reader IN
    SELECT v.oid::regclass AS view, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS role
    FROM pg_class v
    JOIN pg_class t ON t.relnamespace = v.relnamespace AND v.relname IN ('canonical_' || t.relname, t.relname || '_with_canonical'),
      aclexplode(coalesce(t.relacl, acldefault('r', t.relowner)))
    WHERE v.relkind = 'v' AND v.relnamespace = 'public'::regnamespace AND privilege_type = 'SELECT'
  LOOP
    EXECUTE format('GRANT SELECT ON %s TO %s', reader.view, reader.role);
  END LOOP;
END $$;
