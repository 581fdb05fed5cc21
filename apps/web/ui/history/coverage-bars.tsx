import { formatShare } from "../../format/numbers.ts";
import type { Status } from "../../server/api/status/router.ts";
import { describeSlotRanges } from "../chain/coverage.tsx";

const KINDS: Record<keyof Status["coverage"], string> = {
  blocks: "Blocks and operations",
  daily_totals: "Daily totals and statistics",
  rewards: "Single entries, votes and balances",
};

/** What is indexed of each kind, along the chain from genesis to the head. */
export function CoverageBars({ coverage, headSlot }: { coverage: Status["coverage"]; headSlot: number }) {
  const percent = (slots: number) => `${(100 * slots) / (headSlot + 1)}%`;
  return (
    <dl className="space-y-4">
      {Object.entries(KINDS).map(([kind, name]) => {
        const ranges = coverage[kind as keyof typeof KINDS];
        const spans = ranges.map((range) => ({
          first: range.first_slot,
          length: Math.min(range.last_slot, headSlot) - range.first_slot + 1,
        }));
        const covered = spans.reduce((sum, { length }) => sum + length, 0);
        return (
          <div key={kind} className="grid grid-cols-[1fr_auto] gap-x-4 gap-y-1.5">
            <dt className="font-medium">{name}</dt>
            <dd>{formatShare(covered, headSlot + 1)}</dd>
            <dd className="col-span-2 space-y-1.5 text-xs text-muted">
              <div aria-hidden="true" className="relative h-2.5 overflow-hidden rounded-full bg-wash">
                {spans.map(({ first, length }) => (
                  <span
                    key={first}
                    className="absolute inset-y-0 min-w-1 bg-mark"
                    style={{ right: percent(headSlot + 1 - first - length), width: percent(length) }}
                  />
                ))}
              </div>
              <div className="first-letter:uppercase">{describeSlotRanges(ranges)}</div>
            </dd>
          </div>
        );
      })}
    </dl>
  );
}
