import { formatCount, formatInteger } from "../../format/numbers.ts";
import type { ShardTotals } from "../../server/api/shards/shards.ts";
import { MOST_SKIPPED_COUNTED } from "../../shared/limits.ts";
import { Chart } from "../../ui/chart.tsx";
import { queryValue, type RouteProps } from "../../ui/index-page.tsx";
import { Link } from "../../ui/links.tsx";
import { CursorPager } from "../../ui/navigation.tsx";
import { Empty, Notice } from "../../ui/notices.tsx";
import { Card, Columns, Field, Fields, Section, Stat, Stats } from "../../ui/sections.tsx";
import { ChainStats } from "../../ui/shards/chain-stats.tsx";
import { GridLegend, gridPeriods, ShardGrid } from "../../ui/shards/grid.tsx";
import { CollationLink, ShardLink } from "../../ui/shards/parts.tsx";
import { ShardsHeading, shardPage } from "../../ui/shards/shard-page.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { Absent, Hex } from "../../ui/values.tsx";

export const metadata = { title: "Shards" };

type Figure = Exclude<keyof ShardTotals, "head_period">;

/** Without a body, a shard's load is unknown and not zero. */
function isKnown(name: Figure, { available }: ShardTotals): boolean {
  return available > 0 || (name !== "transactions" && name !== "chain_bytes");
}

function figure(heading: string, name: Figure, wideOnly = false): Column<ShardTotals> {
  return {
    heading,
    alignRight: true,
    wideOnly,
    cell: (row) => (isKnown(name, row) ? formatInteger(row[name]) : <Absent />),
  };
}

const COLUMNS: Column<ShardTotals>[] = [
  { heading: "Shard", cell: ({ shard }) => <ShardLink shard={shard} /> },
  {
    heading: "Head period",
    cell: ({ shard, head_period }) =>
      head_period === null ? <Absent /> : <CollationLink shard={shard} period={head_period} />,
  },
  figure("Headers", "collations", true),
  figure("Canonical", "chain_length"),
  figure("With body", "available", true),
  figure("Transactions", "transactions"),
  figure("Bytes", "chain_bytes", true),
];

function ShardCharts({ shards }: { shards: ShardTotals[] }) {
  const points = shards.map(({ shard, chain_length, available, transactions }) => ({
    label: `Shard ${shard}`,
    axisLabel: String(shard),
    values: { available, bare: chain_length - available, transactions: available > 0 ? transactions : null },
  }));
  return (
    <Columns>
      <Chart
        title="Chain size by shard"
        note="Canonical collations"
        unit="count"
        series={[
          { key: "available", name: "With body", shape: "bar", color: "mark" },
          { key: "bare", name: "Header only", shape: "bar", color: "grey" },
        ]}
        points={points}
      />
      <Chart
        title="Load by shard"
        note="Transactions in the canonical collations whose bodies are imported"
        unit="count"
        series={[{ key: "transactions", name: "Transactions", shape: "bar", color: "blue" }]}
        points={points}
      />
    </Columns>
  );
}

export default async function ShardsPage(route: RouteProps) {
  const cursor = await queryValue(route, "cursor");
  return shardPage(async (api, manager) => {
    const { coverage, skipped_logs } = manager;
    const grid = await api.shards.periods({ cursor, limit: gridPeriods(manager.shard_count) });
    const { data: shards } = await api.shards.list();
    return (
      <>
        <ShardsHeading title="Shards" note="Collations, the shard blocks of Ethereum's 2018 design." />
        {skipped_logs > 0 && (
          <Notice tone="caution">
            {skipped_logs >= MOST_SKIPPED_COUNTED && "At least "}
            {formatCount(skipped_logs, "log")} of the contract had to be skipped.{" "}
            <Link href="/shards/skipped">See why</Link>.
          </Notice>
        )}
        {coverage && (
          <>
            <Stats>
              <Stat label="Period" detail={`at block ${formatInteger(coverage.last_block)}`}>
                {formatInteger(coverage.last_period)}
              </Stat>
              <ChainStats shards={shards} />
            </Stats>
            <Card
              title="Shards by period"
              note="A row for each shard, and the latest period on the right"
              actions={<GridLegend />}
            >
              {grid.data.length > 0 ? (
                <ShardGrid periods={grid.data} shardCount={manager.shard_count} />
              ) : (
                <Empty>No period this early is indexed.</Empty>
              )}
              <CursorPager path="/shards" cursor={cursor} next={grid.next_cursor} inPlace />
            </Card>
            <ShardCharts shards={shards} />
            <Section title="Each shard">
              <Table label="Shards" columns={COLUMNS} rows={shards} />
            </Section>
          </>
        )}
        <Section title="The contract">
          <Fields>
            <Field label="Address">
              <Hex value={manager.address} what="address" />
            </Field>
            <Field label="Chain id">{manager.chain_id ?? <Absent>Not known yet</Absent>}</Field>
            <Field label="Period">{formatCount(manager.period_length, "block")}</Field>
            <Field label="Quorum">
              {manager.quorum} of {formatCount(manager.committee_size, "seat")}
            </Field>
            <Field label="Notary lockup">{formatCount(manager.notary_lockup, "period")}</Field>
          </Fields>
        </Section>
      </>
    );
  });
}
