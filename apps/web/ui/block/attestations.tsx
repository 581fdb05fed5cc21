import { formatCount, formatInteger } from "../../format/numbers.ts";
import type { Attestation } from "../../server/routers/blocks.ts";
import { BlockLink, SlotLink } from "../links.tsx";
import { Empty } from "../notices.tsx";
import { Section } from "../sections.tsx";
import { type Column, Table } from "../table.tsx";

function Checkpoint({ epoch, root }: Attestation["target"]) {
  // Until the first justification, votes name a source root of zeros.
  const isBlock = BigInt(root) !== 0n;
  return (
    <>
      <span className="mr-2">{formatInteger(epoch)}</span>
      {isBlock && <BlockLink root={root} />}
    </>
  );
}

const COLUMNS: Column<Attestation>[] = [
  { heading: "For slot", cell: ({ slot }) => <SlotLink slot={slot} /> },
  {
    heading: "Committees",
    cell: ({ committees }) => <span className="block w-max max-w-80 whitespace-normal">{committees.join(", ")}</span>,
  },
  { heading: "Head", cell: ({ head_root }) => <BlockLink root={head_root} /> },
  { heading: "Source epoch", cell: ({ source }) => <Checkpoint {...source} /> },
  { heading: "Target epoch", cell: ({ target }) => <Checkpoint {...target} /> },
  { heading: "Votes", alignRight: true, cell: ({ vote_count }) => formatInteger(vote_count) },
];

export function Attestations({ attestations }: { attestations: Attestation[] }) {
  return (
    <Section title="Attestations" note={attestations.length > 0 && formatCount(attestations.length, "aggregate")}>
      {attestations.length === 0 ? (
        <Empty>This block includes no attestations.</Empty>
      ) : (
        <Table label="Attestations" columns={COLUMNS} rows={attestations} />
      )}
    </Section>
  );
}
