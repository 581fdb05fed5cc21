import { formatCount } from "../../format/numbers.ts";
import type { Vote } from "../../server/routers/ledger.ts";
import { Badge } from "../badge.tsx";
import { EpochLink, SlotLink } from "../links.tsx";
import { type Column, Table } from "../table.tsx";
import { Absent } from "../values.tsx";

function Inclusion({ included, inclusion_slot, slot }: Vote) {
  if (!included) return <Badge tone="bad">Never</Badge>;
  if (inclusion_slot === null) return <Absent>before the index starts</Absent>;
  const lateness = inclusion_slot - slot - 1;
  return (
    <>
      <SlotLink slot={inclusion_slot} />{" "}
      {lateness > 0 && <span className="text-xs text-caution">{formatCount(lateness, "slot")} late</span>}
    </>
  );
}

function outcome(heading: string, part: "source" | "target" | "head"): Column<Vote> {
  return {
    heading,
    cell: (vote) => (vote[part] ? <span className="text-gain">Counted</span> : <Badge tone="bad">Missed</Badge>),
  };
}

const COLUMNS: Column<Vote>[] = [
  { heading: "Epoch", cell: ({ epoch }) => <EpochLink epoch={epoch} /> },
  outcome("Source", "source"),
  outcome("Target", "target"),
  outcome("Head", "head"),
  { heading: "Duty slot", cell: ({ slot }) => <SlotLink slot={slot} /> },
  { heading: "Committee", cell: ({ committee_index }) => committee_index },
  { heading: "Included in", cell: (vote) => <Inclusion {...vote} /> },
];

export function VotesTable({ votes }: { votes: Vote[] }) {
  return <Table label="Votes" columns={COLUMNS} rows={votes.toReversed()} />;
}
