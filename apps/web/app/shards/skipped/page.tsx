import { formatInteger } from "../../../format/numbers.ts";
import type { SkippedLog } from "../../../server/api/shards/skipped.ts";
import { queryValue, type RouteProps } from "../../../ui/index-page.tsx";
import { CursorPager, PAGE_SIZE } from "../../../ui/navigation.tsx";
import { ShardsHeading, shardPage } from "../../../ui/shards/shard-page.tsx";
import { type Column, Table } from "../../../ui/table.tsx";
import { Absent, Hex } from "../../../ui/values.tsx";

export const metadata = { title: "Skipped logs" };

const COLUMNS: Column<SkippedLog>[] = [
  { heading: "Block", cell: ({ block_number }) => formatInteger(block_number) },
  { heading: "Log", cell: ({ log_index }) => formatInteger(log_index) },
  {
    heading: "Skipped because",
    cell: ({ reason }) => <span className="block min-w-48 whitespace-normal wrap-anywhere">{reason}</span>,
  },
  {
    heading: "First topic",
    wideOnly: true,
    cell: ({ topics: [topic] }) => (topic ? <Hex value={topic} what="topic" short /> : <Absent />),
  },
  {
    heading: "Transaction",
    wideOnly: true,
    cell: ({ transaction_hash }) => <Hex value={transaction_hash} what="transaction hash" short />,
  },
];

export default async function SkippedLogsPage(route: RouteProps) {
  const cursor = await queryValue(route, "cursor");
  return shardPage(async (api) => {
    const { data, next_cursor } = await api.shards.skipped({ cursor, limit: PAGE_SIZE });
    return (
      <>
        <ShardsHeading
          title="Skipped logs"
          note="Malformed, or against the contract's rules. Many of one kind usually mean that slotwatch was given a wrong parameter."
        />
        <Table label="Skipped logs" columns={COLUMNS} rows={data} empty="The indexed blocks have none." />
        <CursorPager path="/shards/skipped" cursor={cursor} next={next_cursor} />
      </>
    );
  });
}
