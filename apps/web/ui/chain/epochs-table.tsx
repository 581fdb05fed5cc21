import { formatInteger, formatShare } from "../../format/numbers.ts";
import type { EpochSummary, Participation } from "../../server/queries/epochs.ts";
import { Change, Coins } from "../amounts.tsx";
import { Badge } from "../badge.tsx";
import { EpochLink } from "../links.tsx";
import { type Column, Table } from "../table.tsx";
import { Absent, Time } from "../values.tsx";
import { FinalityBadge } from "./badges.tsx";
import { SlotStrip } from "./slot-strip.tsx";

/** Votes are weighed against the next epoch's stake, which exits can leave smaller than the stake that voted. */
export function stakeShare(participation: Participation, vote: "source" | "target" | "head"): string | null {
  const [voted, active] = [BigInt(participation[vote].stake), BigInt(participation.active_stake)];
  return formatShare(voted < active ? voted : active, active);
}

const COLUMNS: Column<EpochSummary>[] = [
  { heading: "Epoch", cell: ({ epoch }) => <EpochLink epoch={epoch} /> },
  { heading: "Slots", cell: (epoch) => <SlotStrip epoch={epoch} /> },
  { heading: "Finality", cell: ({ finality }) => <FinalityBadge finality={finality} /> },
  {
    heading: "Participation",
    alignRight: true,
    cell: ({ participation }) =>
      participation ? (
        <>
          {participation.leak && <Badge tone="bad">Leak</Badge>} {stakeShare(participation, "target")}
        </>
      ) : (
        <Absent>not paid yet</Absent>
      ),
  },
  {
    heading: "Vote rewards (gwei)",
    alignRight: true,
    cell: ({ participation }) => (participation ? <Change gwei={participation.rewards} income /> : <Absent />),
  },
  { heading: "Active", alignRight: true, cell: ({ active_validators }) => formatInteger(active_validators) },
  { heading: "Stake", alignRight: true, cell: ({ active_stake }) => <Coins gwei={active_stake} brief /> },
  { heading: "Start (UTC)", alignRight: true, cell: ({ time }) => <Time value={time} /> },
];

export function EpochsTable({ epochs }: { epochs: EpochSummary[] }) {
  return <Table label="Epochs" columns={COLUMNS} rows={epochs} />;
}
