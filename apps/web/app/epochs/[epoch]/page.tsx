import { capitalize } from "../../../format/labels.ts";
import { formatInteger } from "../../../format/numbers.ts";
import { withQuery } from "../../../format/urls.ts";
import type { EpochSummary } from "../../../server/api/epochs/summaries.ts";
import type { Api } from "../../../shared/page-context.ts";
import { RoughCoins } from "../../../ui/amounts.tsx";
import { Badge } from "../../../ui/badge.tsx";
import { FinalityBadge } from "../../../ui/chain/badges.tsx";
import { tallySlots } from "../../../ui/chain/slot-strip.tsx";
import { SlotsTable } from "../../../ui/chain/slots-table.tsx";
import { VotesTable } from "../../../ui/chain/votes-table.tsx";
import { ParticipationTable, RewardsTable } from "../../../ui/epoch/participation.tsx";
import { asChoice, indexPage, queryValues, type RouteProps, unlessNotIndexed } from "../../../ui/index-page.tsx";
import { EpochLink } from "../../../ui/links.tsx";
import { Choices, CursorPager, PAGE_SIZE, Pager } from "../../../ui/navigation.tsx";
import { Empty, Notice } from "../../../ui/notices.tsx";
import { Columns, PageHeading, Section, Stat, Stats } from "../../../ui/sections.tsx";
import { Time } from "../../../ui/values.tsx";

export async function generateMetadata({ params }: RouteProps<"epoch">) {
  return { title: `Epoch ${(await params).epoch}` };
}

const MISSED_PARTS = { Any: undefined, "Not included": "inclusion", Source: "source", Target: "target", Head: "head" };

async function renderMisses(api: Api, route: RouteProps<"epoch">, epoch: number) {
  const { missed, cursor } = await queryValues(route, "missed", "cursor");
  const page = await unlessNotIndexed(api.epochs.misses({ epoch, missed: asChoice(missed), cursor, limit: PAGE_SIZE }));
  if (!page) return <Notice>The single votes of epochs this old are no longer kept.</Notice>;
  const pathOf = (part: string | undefined) => withQuery(`/epochs/${epoch}`, { missed: part });
  const parts = Object.entries(MISSED_PARTS);
  const tabs = Object.fromEntries(parts.map(([name, part]) => [name, pathOf(part)]));
  return (
    <Section
      title="Who missed"
      note="The votes that fell short of a correct one in the very next block."
      actions={<Choices label="Missed part" tabs={tabs} current={parts.find(([, part]) => part === missed)?.[0]} />}
    >
      {page.data.length > 0 ? <VotesTable votes={page.data} by="validator" /> : <Empty>Nobody missed this.</Empty>}
      <CursorPager path={pathOf(missed)} cursor={cursor} next={page.next_cursor} byTime={false} inPlace />
    </Section>
  );
}

function Votes({ epoch, participation }: EpochSummary) {
  const included = participation?.included_votes ?? null;
  const tally = participation && `${formatInteger(participation.duties)} were due`;
  return (
    <Section
      title="Votes"
      note={
        tally
          ? `${tally}${included === null ? "" : `, and blocks included ${formatInteger(included)}`}.`
          : "Not paid yet."
      }
    >
      {participation ? (
        <ParticipationTable participation={participation} />
      ) : (
        <Empty>These votes are paid at the end of epoch {formatInteger(epoch + 1)}, which is not indexed yet.</Empty>
      )}
      {participation?.leak && (
        <Notice tone="bad">These votes were paid in an inactivity leak, when even a flawless one gains nothing.</Notice>
      )}
    </Section>
  );
}

export default function EpochPage(route: RouteProps<"epoch">) {
  return indexPage(async (api) => {
    const { data } = await api.epochs.get(await route.params);
    const { epoch, participation } = data;
    const { data: slots } = await api.epochs.slots({ epoch });
    const rewards = await unlessNotIndexed(api.epochs.rewards({ epoch }));
    const steps = { Previous: epoch > 0 && `/epochs/${epoch - 1}`, Next: `/epochs/${epoch + 1}` };
    return (
      <>
        <PageHeading
          title={`Epoch ${formatInteger(epoch)}`}
          note={
            <>
              {capitalize(data.fork)} · <Time value={data.time} zone />
            </>
          }
          actions={<Pager label="Neighbouring epochs" steps={steps} />}
        >
          <FinalityBadge finality={data.finality} />
          {participation?.leak && <Badge tone="bad">Leak</Badge>}
        </PageHeading>
        <Stats>
          <Stat label="Active validators" detail={`of ${formatInteger(data.validator_count)} in the registry`}>
            {formatInteger(data.active_validators)}
          </Stat>
          <Stat label="Active stake" detail="Effective balances">
            <RoughCoins gwei={data.active_stake} />
          </Stat>
          <Stat label="Total balance" detail="Of every validator">
            <RoughCoins gwei={data.total_balance} decimals={3} />
          </Stat>
          <Stat label="Finalized at its start" detail={`Epoch ${formatInteger(data.justified_epoch)} was justified`}>
            <EpochLink epoch={data.finalized_epoch} />
          </Stat>
        </Stats>
        <Columns>
          <Votes {...data} />
          <Section
            title="Rewards"
            note={
              rewards?.votes_paid === false
                ? "So far, and without its votes."
                : "What all validators earned by its duties."
            }
          >
            {rewards ? (
              <RewardsTable rewards={rewards.data} />
            ) : (
              <Empty>The ledger does not hold all of this epoch.</Empty>
            )}
          </Section>
        </Columns>
        <Section title="Slots" note={tallySlots(data)}>
          <SlotsTable slots={slots} />
        </Section>
        {participation && (await renderMisses(api, route, epoch))}
      </>
    );
  });
}
