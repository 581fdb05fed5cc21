import { required } from "@core/errors.ts";
import { capitalize } from "../format/labels.ts";
import { formatCount, formatInteger } from "../format/numbers.ts";
import { Coins } from "../ui/amounts.tsx";
import { Badge } from "../ui/badge.tsx";
import { PartialCoverage } from "../ui/chain/coverage.tsx";
import { EpochsTable, stakeShare } from "../ui/chain/epochs-table.tsx";
import { SlotsTable } from "../ui/chain/slots-table.tsx";
import { LiveRefresh } from "../ui/frame/live-refresh.tsx";
import { indexPage } from "../ui/index-page.tsx";
import { EpochLink, Link, SlotLink } from "../ui/links.tsx";
import { PageHeading, Section, Stat, Stats } from "../ui/sections.tsx";
import { Absent, Time } from "../ui/values.tsx";

export default function HomePage() {
  return indexPage(async (api) => {
    const status = await api.status();
    const { data: epochs } = await api.epochs.list({ limit: 6 });
    const { data: slots } = await api.slots.list({ limit: 8 });
    const current = required(epochs[0], "the head's epoch");
    const paid = epochs.find(({ participation }) => participation);
    const finalized = status.finalized_epoch ?? 0;
    return (
      <>
        <LiveRefresh headRoot={status.head_root} />
        <PageHeading
          title={`${capitalize(status.network?.name ?? "")} beacon chain`}
          note={`${capitalize(current.fork)}, epoch ${formatInteger(current.epoch)}`}
        >
          {status.unexplained_entries === 0 && <Badge tone="good">No unexplained balance changes</Badge>}
        </PageHeading>
        <Stats>
          <Stat label="Indexed head" detail={status.head_time && <Time value={status.head_time} zone />}>
            <SlotLink slot={status.head_slot ?? 0} />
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
            <Coins gwei={current.active_stake} brief />
          </Stat>
        </Stats>
        <Section title="Latest epochs" actions={<Link href="/epochs">All epochs</Link>}>
          <EpochsTable epochs={epochs} />
        </Section>
        <Section title="Latest slots" actions={<Link href="/slots">All slots</Link>}>
          <SlotsTable slots={slots} />
        </Section>
        <PartialCoverage coverage={status.coverage} />
      </>
    );
  });
}
