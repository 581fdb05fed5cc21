import { CAUSE_LABELS, NET_LOSS } from "../../format/labels.ts";
import { formatInteger, formatShare } from "../../format/numbers.ts";
import type { Misses } from "../../server/api/ledger/misses.ts";
import type { SyncEpoch } from "../../server/api/ledger/sync-duty.ts";
import { CAUSE_COLORS } from "../chain/causes.tsx";
import { type HeatCell, HeatMap, type Shade } from "../heat-map.tsx";
import type { Period } from "./periods.ts";

const FLAWLESS: Shade = { name: "Flawless", color: "mark", opacity: 0.55 };

const epochLabel = (epoch: number) => `Epoch ${formatInteger(epoch)}`;
const epochsBetween = (from: number, to: number) => Array.from({ length: to - from + 1 }, (_, offset) => from + offset);

/** Each epoch's cell has the colour of the cause that cost its attestation the most. */
export function VoteHeatMap({ misses: { votes, data } }: { misses: Misses }) {
  const [first, last] = [votes[0], votes.at(-1)];
  if (!first || !last) return <p className="text-muted">No vote of this validator was paid in this range.</p>;
  const byEpoch = new Map(data.filter(({ duty }) => duty === "vote").map(({ epoch, losses }) => [epoch, losses]));
  const cells = epochsBetween(first.from_epoch, last.to_epoch).map((epoch): HeatCell => {
    const label = epochLabel(epoch);
    if (!votes.some((span) => span.from_epoch <= epoch && epoch <= span.to_epoch)) return { label, shade: null };
    const losses = (byEpoch.get(epoch) ?? []).toSorted((a, b) => Number(b.cost) - Number(a.cost));
    if (!losses[0]) return { label, shade: FLAWLESS };
    return {
      label,
      shade: { name: CAUSE_LABELS[losses[0].cause], color: CAUSE_COLORS[losses[0].cause] },
      detail: losses.map(({ cause, cost }) => `${CAUSE_LABELS[cause]} cost ${formatInteger(cost)} gwei`).join("; "),
    };
  });
  return <HeatMap label="Votes by epoch" cells={cells} />;
}

const SHARES: (Shade & { percent: bigint })[] = [
  { percent: 99n, name: "99% or more", color: "mark" },
  { percent: 95n, name: "95% or more", color: "mark", opacity: 0.5 },
  { percent: 80n, name: "80% or more", color: "amber" },
];
const LEAST: Shade = { name: "Under 80%", color: "red" };

export function DayHeatMap({ days }: { days: readonly Period[] }) {
  const cells = days.map(({ name, ...day }): HeatCell => {
    const [income, ideal] = [BigInt(day.income), BigInt(day.ideal_income)];
    if (ideal === 0n && income === 0n) return { label: name, shade: null, detail: "nothing to earn" };
    return {
      label: name,
      shade: SHARES.find(({ percent }) => 100n * income >= percent * ideal) ?? LEAST,
      detail: `${income < 0n ? NET_LOSS : (formatShare(income, ideal) ?? "Nothing to earn")}, ${formatInteger(ideal - income)} gwei short`,
    };
  });
  return <HeatMap label="Income as a share of the ideal, by day" cells={cells} />;
}

function shadeOfSync({ blocks, missed_blocks }: SyncEpoch): Shade {
  if (missed_blocks === 0) return FLAWLESS;
  return missed_blocks < blocks ? { name: "Missed some", color: "amber" } : { name: "Missed all", color: "red" };
}

export function SyncHeatMap({ from, to, epochs }: { from: number; to: number; epochs: readonly SyncEpoch[] }) {
  const byEpoch = new Map(epochs.map((row) => [row.epoch, row]));
  const cells = epochsBetween(from, to).map((epoch): HeatCell => {
    const row = byEpoch.get(epoch);
    if (!row) return { label: epochLabel(epoch), shade: null, detail: "no indexed block" };
    const cost = formatInteger(BigInt(row.ideal_income) - BigInt(row.income));
    const detail = `missed ${row.missed_blocks} of ${row.blocks} blocks, at a cost of ${cost} gwei`;
    return { label: epochLabel(epoch), shade: shadeOfSync(row), detail };
  });
  return <HeatMap label="Sync duty by epoch" cells={cells} />;
}
