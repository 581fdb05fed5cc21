import { formatCount, formatInteger } from "../../format/numbers.ts";
import type { Attestation } from "../../server/api/blocks/router.ts";
import { BlockLink, Link, SlotLink } from "../links.tsx";
import { Section } from "../sections.tsx";
import { type Column, Table } from "../table.tsx";

export function Checkpoint({ epoch, root }: Attestation["target"]) {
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
  { heading: "Source epoch", wideOnly: true, cell: ({ source }) => <Checkpoint {...source} /> },
  { heading: "Target epoch", wideOnly: true, cell: ({ target }) => <Checkpoint {...target} /> },
];

export function Attestations({ blockId, attestations }: { blockId: string; attestations: Attestation[] }) {
  const voters: Column<Attestation> = {
    heading: "Votes",
    cell: ({ position, vote_count }) => (
      <Link href={`/slots/${blockId}/attestations/${position}`}>{formatCount(vote_count, "validator")}</Link>
    ),
  };
  return (
    <Section title="Attestations" note={attestations.length > 0 && formatCount(attestations.length, "aggregate")}>
      <Table
        label="Attestations"
        columns={COLUMNS.toSpliced(1, 0, voters)}
        rows={attestations}
        empty="This block includes no attestations."
      />
    </Section>
  );
}
