import { formatInteger } from "../../format/numbers.ts";
import type { CollationSummary } from "../../server/api/shards/summaries.ts";
import { type Column, Table } from "../table.tsx";
import { Absent, Hex } from "../values.tsx";
import { CollationLink, Figure, StatusBadge } from "./parts.tsx";

const VOTES: Column<CollationSummary> = {
  heading: "Votes",
  alignRight: true,
  cell: ({ votes }) => votes ?? <Absent />,
};

const SCORES: Column<CollationSummary>[] = [
  { heading: "When added", wideOnly: true, cell: ({ is_new_head }) => (is_new_head ? "New head" : <Absent />) },
  { heading: "Score", alignRight: true, cell: ({ score }) => <Figure of={score} /> },
  {
    heading: "Parent",
    alignRight: true,
    cell: ({ shard, parent_period }) =>
      parent_period === null ? <Absent /> : <CollationLink shard={shard} period={parent_period} />,
  },
];

export function CollationsTable({ rows, empty }: { rows: CollationSummary[]; empty: string }) {
  const hasScores = rows.some(({ score }) => score !== null);
  const columns: Column<CollationSummary>[] = [
    { heading: "Period", cell: (row) => <CollationLink {...row} /> },
    { heading: "Status", cell: ({ status }) => <StatusBadge status={status} /> },
    { heading: "Root", wideOnly: true, cell: ({ body_root }) => <Hex value={body_root} what="root" short /> },
    {
      heading: "Proposer",
      wideOnly: true,
      cell: ({ proposer }) => (proposer ? <Hex value={proposer} what="proposer" short /> : <Absent />),
    },
    ...(rows.some(({ votes }) => votes !== null) ? [VOTES] : []),
    ...(hasScores ? SCORES : []),
    {
      heading: "Transactions",
      alignRight: true,
      wideOnly: hasScores,
      cell: ({ body }) => (body ? formatInteger(body.transaction_count) : <Absent>No body</Absent>),
    },
    { heading: "Bytes", alignRight: true, wideOnly: true, cell: ({ body }) => <Figure of={body?.size} /> },
  ];
  return <Table label="Collations" columns={columns} rows={rows} empty={empty} />;
}
