import { capitalize } from "../../../format/labels.ts";
import { formatInteger, formatShare } from "../../../format/numbers.ts";
import type { Participation } from "../../../server/queries/epochs.ts";
import { Change, Coins } from "../../../ui/amounts.tsx";
import { FinalityBadge } from "../../../ui/chain/badges.tsx";
import { stakeShare } from "../../../ui/chain/epochs-table.tsx";
import { tallySlots } from "../../../ui/chain/slot-strip.tsx";
import { SlotsTable } from "../../../ui/chain/slots-table.tsx";
import { indexPage, type RouteProps } from "../../../ui/index-page.tsx";
import { EpochLink } from "../../../ui/links.tsx";
import { Pager } from "../../../ui/navigation.tsx";
import { Empty, Notice } from "../../../ui/notices.tsx";
import { PageHeading, Section, Stat, Stats } from "../../../ui/sections.tsx";
import { Time } from "../../../ui/values.tsx";

export async function generateMetadata({ params }: RouteProps<"epoch">) {
  return { title: `Epoch ${(await params).epoch}` };
}

function describeInclusions({ included_votes }: Participation): string {
  return included_votes === null ? "By stake." : `By stake. Blocks included ${formatInteger(included_votes)} votes.`;
}

function Votes({ participation }: { participation: Participation }) {
  const { duties, rewards, ideal_rewards } = participation;
  const ofIdeal = formatShare(rewards, ideal_rewards);
  return (
    <>
      {participation.leak && (
        <Notice tone="bad">These votes were paid in an inactivity leak, when even a flawless one gains nothing.</Notice>
      )}
      <Stats>
        {(["source", "target", "head"] as const).map((vote) => (
          <Stat
            key={vote}
            label={vote}
            detail={`${formatInteger(participation[vote].votes)} of ${formatInteger(duties)} votes counted`}
          >
            {stakeShare(participation, vote)}
          </Stat>
        ))}
        <Stat
          label="Net rewards"
          detail={`Ideal ${formatInteger(ideal_rewards)} gwei${ofIdeal ? `; ${ofIdeal} earned` : ""}`}
        >
          <Change gwei={rewards} income unit />
        </Stat>
      </Stats>
    </>
  );
}

export default function EpochPage({ params }: RouteProps<"epoch">) {
  return indexPage(async (api) => {
    const { data } = await api.epochs.get(await params);
    const { data: slots } = await api.epochs.slots(await params);
    const { epoch, participation } = data;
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
        </PageHeading>
        <Stats>
          <Stat label="Active validators" detail={`of ${formatInteger(data.validator_count)} in the registry`}>
            {formatInteger(data.active_validators)}
          </Stat>
          <Stat label="Active stake" detail="Effective balances">
            <Coins gwei={data.active_stake} brief />
          </Stat>
          <Stat label="Total balance" detail="Of every validator">
            <span className="*:whitespace-normal sm:text-lg">
              <Coins gwei={data.total_balance} />
            </span>
          </Stat>
          <Stat label="Finalized at its start" detail={`Epoch ${formatInteger(data.justified_epoch)} was justified`}>
            <EpochLink epoch={data.finalized_epoch} />
          </Stat>
        </Stats>
        <Section title="Votes" note={participation && describeInclusions(participation)}>
          {participation ? (
            <Votes participation={participation} />
          ) : (
            <Empty>
              These votes are paid at the end of epoch {formatInteger(epoch + 1)}, which is not indexed yet.
            </Empty>
          )}
        </Section>
        <Section title="Slots" note={tallySlots(data)}>
          <SlotsTable slots={slots} />
        </Section>
      </>
    );
  });
}
