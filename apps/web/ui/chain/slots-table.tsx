import { formatShare } from "../../format/numbers.ts";
import type { SlotSummary } from "../../server/api/slots/summaries.ts";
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

function Graffiti({ hex }: { hex: string | null | undefined }) {
  return (
    <span className="block max-w-[calc(100vw-18rem)] sm:max-w-56 *:text-ellipsis">
      {hex && <UntrustedText hex={hex} />}
    </span>
  );
}

const COLUMNS: Column<SlotSummary>[] = [
  { heading: "Slot", cell: ({ slot }) => <SlotLink slot={slot} /> },
  { heading: "Epoch", wideOnly: true, cell: ({ epoch }) => <EpochLink epoch={epoch} /> },
  { heading: "Status", cell: ({ status }) => <SlotBadge status={status} /> },
  {
    heading: "Proposer",
    cell: ({ proposer_index }) => (proposer_index === null ? <Absent /> : <ValidatorLink index={proposer_index} />),
  },
  { heading: "Block", wideOnly: true, cell: (slot) => <Blocks {...slot} /> },
  { heading: "Graffiti", cell: ({ block, orphans }) => <Graffiti hex={(block ?? orphans[0])?.graffiti} /> },
  {
    heading: "Sync",
    alignRight: true,
    wideOnly: true,
    cell: ({ block }) => (block?.sync_seats ? formatShare(block.sync_participants ?? 0, block.sync_seats) : <Absent />),
  },
  {
    heading: "Reward (gwei)",
    alignRight: true,
    cell: ({ block }) => (block?.reward ? <Change gwei={block.reward} income /> : <Absent />),
  },
  { heading: "Time (UTC)", wideOnly: true, alignRight: true, cell: ({ time }) => <Time value={time} /> },
];

export function SlotsTable({ slots }: { slots: SlotSummary[] }) {
  return <Table label="Slots" columns={COLUMNS} rows={slots} />;
}
