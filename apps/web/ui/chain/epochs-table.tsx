import { formatInteger, formatShare } from "../../format/numbers.ts";
import type { EpochSummary, Participation } from "../../server/api/epochs/summaries.ts";
import { Change, Coins } from "../amounts.tsx";
import { Badge } from "../badge.tsx";
import { EpochLink } from "../links.tsx";
import { Meter } from "../meters.tsx";
import { type Column, Table } from "../table.tsx";
import { Absent, Time } from "../values.tsx";
import { FinalityBadge } from "./badges.tsx";
import { SlotStrip } from "./slot-strip.tsx";

/** Votes are weighed against the next epoch's stake, which exits can leave smaller than the stake that voted. */
export function votingStake(participation: Participation, vote: "source" | "target" | "head") {
  const [voted, whole] = [BigInt(participation[vote].stake), BigInt(participation.active_stake)];
  return { part: voted < whole ? voted : whole, whole };
}

export function stakeShare(participation: Participation, vote: "source" | "target" | "head"): string | null {
  const { part, whole } = votingStake(participation, vote);
  return formatShare(part, whole);
}

/** Under two thirds, an epoch cannot be justified. */
export function TargetMeter({ participation }: Pick<EpochSummary, "participation">) {
  if (!participation) return <Absent>not paid yet</Absent>;
  const stake = votingStake(participation, "target");
  return <Meter {...stake} color={3n * stake.part < 2n * stake.whole ? "red" : "mark"} />;
}

const COLUMNS: Column<EpochSummary>[] = [
  { heading: "Epoch", cell: ({ epoch }) => <EpochLink epoch={epoch} /> },
  { heading: "Slots", wideOnly: true, cell: (epoch) => <SlotStrip epoch={epoch} /> },
  {
    heading: "Finality",
    cell: ({ finality, participation }) => (
      <>
        <FinalityBadge finality={finality} /> {participation?.leak && <Badge tone="bad">Leak</Badge>}
      </>
    ),
  },
  {
    heading: "Participation",
    alignRight: true,
    cell: ({ participation }) => <TargetMeter participation={participation} />,
  },
  {
    heading: "Vote rewards (gwei)",
    wideOnly: true,
    alignRight: true,
    cell: ({ participation }) => (participation ? <Change gwei={participation.rewards} income /> : <Absent />),
  },
  {
    heading: "Active",
    wideOnly: true,
    alignRight: true,
    cell: ({ active_validators }) => formatInteger(active_validators),
  },
  {
    heading: "Stake",
    wideOnly: true,
    alignRight: true,
    cell: ({ active_stake }) => <Coins gwei={active_stake} brief />,
  },
  { heading: "Start (UTC)", wideOnly: true, alignRight: true, cell: ({ time }) => <Time value={time} /> },
];

export function EpochsTable({ epochs }: { epochs: EpochSummary[] }) {
  return <Table label="Epochs" columns={COLUMNS} rows={epochs} />;
}
