import { formatCount, formatInteger } from "../../format/numbers.ts";
import type { Status } from "../../server/routers/status.ts";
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

export function UnexplainedWarning({ count, of }: { count: number; of: string }) {
  if (count === 0) return null;
  return (
    <Notice tone="bad">
      <strong className="font-semibold text-loss">
        {formatCount(count, "balance change")} of {of} could not be explained.
      </strong>{" "}
      Balances are still right, but income and capital may be incomplete.{" "}
      <Link href="/unexplained">See the entries</Link>.
    </Notice>
  );
}
