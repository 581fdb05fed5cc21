import type { MissCause } from "@core/ledger/miss.ts";
import { CAUSE_LABELS } from "../../format/labels.ts";
import { type Amount, formatCount } from "../../format/numbers.ts";
import { Change } from "../amounts.tsx";
import { type Color, cssColor } from "../colors.ts";
import { Breakdown } from "../meters.tsx";
import { Absent } from "../values.tsx";

export const CAUSE_COLORS: Record<MissCause, Color> = {
  not_included: "red",
  wrong_target: "pink",
  wrong_head: "violet",
  late: "amber",
  next_block_missed: "blue",
  leak: "teal",
  slashed: "ink",
  sync_missed: "brown",
  unknown: "grey",
};

const EXPLANATIONS: Record<MissCause, string> = {
  not_included: "No block has the vote. Usually the validator was offline.",
  wrong_target: "It voted for another checkpoint, which forfeits the head too.",
  wrong_head:
    "It voted for another block, often because the right one came late, or from Gloas on misjudged its payload.",
  late: "A block could have had the vote in time, and did not.",
  next_block_missed: "There was no block in time. Nothing it did could have helped.",
  leak: "The extra penalty for a missed target in and after a time without finality.",
  slashed: "The slashing's penalties, and every vote since.",
  sync_missed: "A block lacks its sync committee signature.",
  unknown: "The blocks that would tell came before the index starts.",
};

export function Cause({ cause }: { cause: MissCause }) {
  return (
    <span title={EXPLANATIONS[cause]} className="inline-flex items-center gap-1.5 whitespace-nowrap">
      <span className="size-2.5 rounded-xs" style={{ background: cssColor(CAUSE_COLORS[cause]) }} />
      {CAUSE_LABELS[cause]}
    </span>
  );
}

/** The causes of one miss, each with its cost. */
export function Losses({ losses }: { losses: readonly { cause: MissCause; cost: Amount }[] }) {
  if (losses.length === 0) return <Absent />;
  return losses.map(({ cause, cost }) => (
    <span key={cause} className="flex justify-between gap-4">
      <Cause cause={cause} />
      <Change gwei={-BigInt(cost)} income />
    </span>
  ));
}

/** Missed income by cause, dearest first. */
export function CauseBreakdown({ causes }: { causes: readonly { cause: MissCause; cost: Amount; count?: number }[] }) {
  const parts = causes
    .toSorted((a, b) => Number(BigInt(b.cost) - BigInt(a.cost)))
    .map(({ cause, cost, count }) => ({
      name: CAUSE_LABELS[cause],
      note: `${count === undefined ? "" : `${count === 1 ? "Once" : formatCount(count, "time")}. `}${EXPLANATIONS[cause]}`,
      color: CAUSE_COLORS[cause],
      amount: cost,
      value: <Change gwei={-BigInt(cost)} unit />,
    }));
  return <Breakdown parts={parts} />;
}
