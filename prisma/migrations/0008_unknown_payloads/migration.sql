ALTER TABLE "statistics" ADD COLUMN "unknown_payloads" INTEGER NOT NULL DEFAULT 0;

-- Era files and backfill have left Gloas payloads out before. An epoch counts towards the UTC day in which it begins.
WITH timing AS (
  SELECT genesis_time, (spec ->> 'SLOTS_PER_EPOCH')::int AS slots, (spec ->> 'SLOT_DURATION_MS')::bigint AS slot_ms FROM chain
), by_epoch AS (
  SELECT bid.slot / timing.slots AS epoch, count(*) AS unknown
  FROM bids bid JOIN blocks ON root = bid.block_root, timing
  WHERE status = 'canonical' AND NOT EXISTS (SELECT FROM execution_payloads WHERE block_root = root) AND payload_built_on(root)
  GROUP BY 1
), ended AS (
  UPDATE statistics SET unknown_payloads = unknown FROM by_epoch WHERE unit = 'epoch' AND period = epoch RETURNING epoch, unknown
)
UPDATE statistics SET unknown_payloads = unknown
FROM (
  SELECT (genesis_time * 1000 + epoch * timing.slots * slot_ms) / 86400000 AS day, sum(unknown) AS unknown FROM ended, timing GROUP BY 1
) by_day
WHERE unit = 'day' AND period = day;
