import { formatInteger } from "../../../format/numbers.ts";
import { withQuery } from "../../../format/urls.ts";
import type { CollationSummary } from "../../../server/api/shards/summaries.ts";
import { Chart } from "../../../ui/chart.tsx";
import { queryValues, type RouteProps } from "../../../ui/index-page.tsx";
import { Choices, CursorPager, PAGE_SIZE, Pager } from "../../../ui/navigation.tsx";
import { PageHeading, Section, Stat, Stats } from "../../../ui/sections.tsx";
import { ChainStats } from "../../../ui/shards/chain-stats.tsx";
import { CollationsTable } from "../../../ui/shards/collations-table.tsx";
import { CollationLink } from "../../../ui/shards/parts.tsx";
import { shardPage } from "../../../ui/shards/shard-page.tsx";
import { Absent } from "../../../ui/values.tsx";

export async function generateMetadata({ params }: RouteProps<"shard">) {
  return { title: `Shard ${(await params).shard}` };
}

const VIEWS = {
  all: { name: "All", note: "Latest first." },
  canonical: { name: "Canonical", note: "The shard's chain, from its head back." },
  candidates: { name: "Candidate heads", note: "In the order to try them: the highest score, and then the oldest." },
};

const CHARTED_COLLATIONS = 100;

function LoadChart({ chain }: { chain: CollationSummary[] }) {
  const points = chain.toReversed().map(({ period, body }) => ({
    label: `Period ${formatInteger(period)}`,
    axisLabel: formatInteger(period),
    values: {
      transactions: body?.transaction_count ?? null,
      others: body && body.blob_count - body.transaction_count,
    },
  }));
  return (
    <Chart
      title="Load"
      note="Blobs in the latest canonical collations. A gap is a body that is not imported."
      unit="count"
      series={[
        { key: "transactions", name: "Transactions", shape: "bar", color: "blue" },
        { key: "others", name: "Other blobs", shape: "bar", color: "violet" },
      ]}
      points={points}
    />
  );
}

export default async function ShardPage(route: RouteProps<"shard">) {
  const id = await route.params;
  const { cursor, show } = await queryValues(route, "cursor", "show");
  const view = show === "canonical" || show === "candidates" ? show : "all";
  return shardPage(async (api, { shard_count, coverage }) => {
    const { data: totals } = await api.shards.get(id);
    const { shard, head_period, available_head_period } = totals;
    const { data: chain } = await api.shards.collations({ shard, canonical: true, limit: CHARTED_COLLATIONS });
    const hasCandidates = (await api.shards.candidates({ shard, limit: 1 })).data.length > 0;
    const page = { shard, cursor, limit: PAGE_SIZE };
    const list = await (view === "candidates"
      ? api.shards.candidates(page)
      : api.shards.collations({ ...page, canonical: view === "canonical" || undefined }));

    const pathOf = (show: string) => withQuery(`/shards/${shard}`, { show: show === "all" ? null : show });
    const offered = Object.entries(VIEWS).filter(([name]) => hasCandidates || name !== "candidates");
    const tabs = Object.fromEntries(offered.map(([show, { name }]) => [name, pathOf(show)]));
    const steps = {
      Previous: shard > 0 && `/shards/${shard - 1}`,
      Next: shard + 1 < shard_count && `/shards/${shard + 1}`,
    };
    const availableHead =
      available_head_period === null
        ? "the best candidate; none has all its bodies"
        : `the best candidate; the best with all its bodies is in ${formatInteger(available_head_period)}`;
    return (
      <>
        <PageHeading title={`Shard ${shard}`} actions={<Pager label="Shards" steps={steps} />} />
        {coverage && (
          <Stats>
            <Stat label="Head period" detail={hasCandidates ? availableHead : "the latest that is elected"}>
              {head_period === null ? <Absent /> : <CollationLink shard={shard} period={head_period} />}
            </Stat>
            <ChainStats shards={[totals]} />
          </Stats>
        )}
        {chain.some(({ body }) => body) && <LoadChart chain={chain} />}
        <Section
          title="Collations"
          note={VIEWS[view].note}
          actions={<Choices label="Which collations" tabs={tabs} current={VIEWS[view].name} />}
        >
          <CollationsTable rows={list.data} empty="The indexed blocks have none." />
          <CursorPager
            path={pathOf(view)}
            cursor={cursor}
            next={list.next_cursor}
            byTime={view !== "candidates"}
            inPlace
          />
        </Section>
      </>
    );
  });
}
