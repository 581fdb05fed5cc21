import { required } from "@core/errors.ts";
import { capitalize } from "../format/labels.ts";
import { formatCount, formatInteger } from "../format/numbers.ts";
import type { Api } from "../shared/page-context.ts";
import { RoughCoins } from "../ui/amounts.tsx";
import { Badge } from "../ui/badge.tsx";
import { PartialCoverage } from "../ui/chain/coverage.tsx";
import { stakeShare } from "../ui/chain/epochs-table.tsx";
import { QueuesCard } from "../ui/chain/queues-card.tsx";
import { SlotGrid, SlotGridLegend } from "../ui/chain/slot-grid.tsx";
import { SlotsTable } from "../ui/chain/slots-table.tsx";
import { Chart, type ChartSeries } from "../ui/chart.tsx";
import { LiveRefresh } from "../ui/frame/live-refresh.tsx";
import { indexPage, unlessNotIndexed } from "../ui/index-page.tsx";
import { EpochLink, Link, SlotLink } from "../ui/links.tsx";
import { Card, Columns, PageHeading, Section, Stat, Stats } from "../ui/sections.tsx";
import { Absent, Time } from "../ui/values.tsx";

const CHARTED_EPOCHS = 100;
const VOTES: ChartSeries[] = [
  { key: "target", name: "Target" },
  { key: "head", name: "Head" },
];

async function readParticipation(api: Api, headEpoch: number) {
  const { data } = await api.statistics.epochs({ from_epoch: Math.max(0, headEpoch - CHARTED_EPOCHS) });
  const percent = (rate: number | null) => rate && 100 * rate;
  return data.map(({ epoch, target_rate, head_rate }) => ({
    label: `Epoch ${formatInteger(epoch)}`,
    axisLabel: formatInteger(epoch),
    values: { target: percent(target_rate), head: percent(head_rate) },
  }));
}

export default function HomePage() {
  return indexPage(async (api) => {
    const status = await api.status();
    const { data: epochs } = await api.epochs.list({ limit: 6 });
    const { data: slots } = await api.slots.list({ limit: 8 });
    const queues = await unlessNotIndexed(api.queues.summary());
    const current = required(epochs[0], "the head's epoch");
    const participation = await readParticipation(api, current.epoch);
    const paid = epochs.find((epoch) => epoch.participation);
    const [headSlot, finalized] = [status.head_slot ?? 0, status.finalized_epoch ?? 0];
    return (
      <>
        <PageHeading
          title={`${capitalize(status.network?.name ?? "")} beacon chain`}
          note={`${capitalize(current.fork)}, epoch ${formatInteger(current.epoch)}`}
          actions={<LiveRefresh headRoot={status.head_root} indicator />}
        >
          {paid?.participation?.leak && <Badge tone="bad">Inactivity leak</Badge>}
          {status.unexplained_entries === 0 && <Badge tone="good">Every gwei explained</Badge>}
        </PageHeading>
        <Stats>
          <Stat label="Indexed head" detail={status.head_time && <Time value={status.head_time} zone />}>
            <SlotLink slot={headSlot} />
          </Stat>
          <Stat
            label="Finalized epoch"
            detail={`${formatCount(current.epoch - finalized, "epoch")} behind; ${formatInteger(status.justified_epoch ?? 0)} is justified`}
          >
            <EpochLink epoch={finalized} />
          </Stat>
          <Stat
            label="Participation"
            detail={paid ? `Target votes by stake, epoch ${formatInteger(paid.epoch)}` : "No votes are paid yet"}
          >
            {paid?.participation ? stakeShare(paid.participation, "target") : <Absent />}
          </Stat>
          <Stat label="Active stake" detail={formatCount(current.active_validators, "active validator")}>
            <RoughCoins gwei={current.active_stake} />
          </Stat>
        </Stats>
        <Card title="Recent epochs" actions={<SlotGridLegend />}>
          <SlotGrid epochs={epochs} headSlot={headSlot} />
        </Card>
        <Columns>
          <Chart
            title="Participation by stake"
            unit="percent"
            series={VOTES}
            points={participation}
            domain={["auto", 100]}
          />
          {queues && <QueuesCard queues={queues.data} />}
        </Columns>
        <Section title="Latest slots" actions={<Link href="/slots">All slots</Link>}>
          <SlotsTable slots={slots} />
        </Section>
        <PartialCoverage coverage={status.coverage} />
      </>
    );
  });
}
