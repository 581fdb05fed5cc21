import { formatCount, formatInteger } from "../../format/numbers.ts";
import type { Status } from "../../server/api/status/router.ts";
import { MOST_UNEXPLAINED_COUNTED } from "../../shared/limits.ts";
import { Link } from "../links.tsx";
import { Notice } from "../notices.tsx";

type SlotRanges = Status["coverage"]["blocks"];

export function describeSlotRanges(ranges: SlotRanges): string {
  const parts = ranges.map((range) => `${formatInteger(range.first_slot)} to ${formatInteger(range.last_slot)}`);
  return ranges.length === 0 ? "no slots" : `slots ${parts.join(" and ")}`;
}

/** Silent when the index holds the chain's whole history. */
export function PartialHistory({ ranges }: { ranges: SlotRanges }) {
  if (ranges.length === 1 && ranges[0]?.first_slot === 0) return null;
  return <Notice>This covers {describeSlotRanges(ranges)}. The rest of the chain's history is not indexed.</Notice>;
}

/** For pages about blocks, which can reach further back than rewards do. */
export function PartialCoverage({ coverage: { blocks, rewards } }: Pick<Status, "coverage">) {
  if (describeSlotRanges(blocks) === describeSlotRanges(rewards)) return <PartialHistory ranges={blocks} />;
  return (
    <Notice>
      Blocks are indexed for {describeSlotRanges(blocks)}; rewards, balances and duties for{" "}
      {describeSlotRanges(rewards)}.
    </Notice>
  );
}

export function DroppedDetail({ coverage: { rewards, daily_totals } }: Pick<Status, "coverage">) {
  if (describeSlotRanges(rewards) === describeSlotRanges(daily_totals)) return null;
  return (
    <Notice>
      Single entries and votes are kept for {describeSlotRanges(rewards)}. Older days have their totals only.
    </Notice>
  );
}

/** A job's first failures are usually due to a restart, and its retry succeeds. */
const ATTEMPTS_WORTH_SHOWING = 3;

export function NodeWarnings({ notice, failing_jobs }: Pick<Status, "notice" | "failing_jobs">) {
  return (
    <>
      {notice && <Notice tone="caution">{notice}</Notice>}
      {failing_jobs.some(({ attempts }) => attempts >= ATTEMPTS_WORTH_SHOWING) && (
        <Notice tone="bad">
          An indexing job keeps failing, so the index may be behind the chain. What is shown is complete.
        </Notice>
      )}
    </>
  );
}

export function UnexplainedWarning({ count, of }: { count: number; of: string }) {
  if (count === 0) return null;
  return (
    <Notice tone="bad">
      <strong className="font-semibold text-loss">
        {count >= MOST_UNEXPLAINED_COUNTED && "At least "}
        {formatCount(count, "balance change")} of {of} could not be explained.
      </strong>{" "}
      Balances are still right, but income and capital may be incomplete.{" "}
      <Link href="/unexplained">See the entries</Link>.
    </Notice>
  );
}
