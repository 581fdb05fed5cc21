import type { SlotSummary } from "../../server/queries/slots.ts";
import { Change } from "../amounts.tsx";
import { BlockLink, EpochLink, SlotLink, ValidatorLink } from "../links.tsx";
import { type Column, Table } from "../table.tsx";
import { Absent, Time, UntrustedText } from "../values.tsx";
import { SlotBadge } from "./badges.tsx";

function Blocks({ block, orphans }: SlotSummary) {
  return (
    <>
      {block ? <BlockLink root={block.root} /> : orphans.length === 0 && <Absent />}
      {orphans.map(({ root }) => (
        <div key={root}>
          <BlockLink root={root} /> <span className="text-xs text-caution">orphan</span>
        </div>
      ))}
    </>
  );
}

const COLUMNS: Column<SlotSummary>[] = [
  { heading: "Slot", cell: ({ slot }) => <SlotLink slot={slot} /> },
  { heading: "Epoch", cell: ({ epoch }) => <EpochLink epoch={epoch} /> },
  { heading: "Status", cell: ({ status }) => <SlotBadge status={status} /> },
  {
    heading: "Proposer",
    cell: ({ proposer_index }) => (proposer_index === null ? <Absent /> : <ValidatorLink index={proposer_index} />),
  },
  { heading: "Block", cell: (slot) => <Blocks {...slot} /> },
  { heading: "Graffiti", cell: ({ block }) => block?.graffiti && <UntrustedText hex={block.graffiti} /> },
  {
    heading: "Reward (gwei)",
    alignRight: true,
    cell: ({ block }) => (block?.reward ? <Change gwei={block.reward} income /> : <Absent />),
  },
  { heading: "Time (UTC)", alignRight: true, cell: ({ time }) => <Time value={time} /> },
];

export function SlotsTable({ slots }: { slots: SlotSummary[] }) {
  return <Table label="Slots" columns={COLUMNS} rows={slots} />;
}
