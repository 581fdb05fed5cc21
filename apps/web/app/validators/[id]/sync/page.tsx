import { formatCount, formatInteger, sumAmounts } from "../../../../format/numbers.ts";
import type { SyncEpoch } from "../../../../server/api/ledger/sync-duty.ts";
import type { SyncPeriod } from "../../../../server/api/sync-committees/router.ts";
import { Change } from "../../../../ui/amounts.tsx";
import { Badge } from "../../../../ui/badge.tsx";
import { describeSlotRanges } from "../../../../ui/chain/coverage.tsx";
import { queryValue } from "../../../../ui/index-page.tsx";
import { Link } from "../../../../ui/links.tsx";
import { CursorPager } from "../../../../ui/navigation.tsx";
import { Empty } from "../../../../ui/notices.tsx";
import { Card, Section } from "../../../../ui/sections.tsx";
import { SyncHeatMap } from "../../../../ui/validator/heat-maps.tsx";
import { type ValidatorRoute, validatorMetadata, validatorPage } from "../../../../ui/validator/validator-page.tsx";
import { describeEpochs } from "../../../../ui/validator/window-controls.tsx";
import { Time } from "../../../../ui/values.tsx";

export const generateMetadata = validatorMetadata("Sync");

const PERIODS_PER_PAGE = 5;

function Service({ period, epochs }: { period: SyncPeriod; epochs: SyncEpoch[] }) {
  const sum = (field: keyof SyncEpoch) => sumAmounts(epochs.map((epoch) => BigInt(epoch[field])));
  const span = { from: period.first_epoch, to: period.last_epoch };
  return (
    <Card
      title={`Period ${formatInteger(period.period)}`}
      note={
        <>
          {describeEpochs(span)}, from <Time value={period.time} zone />
        </>
      }
      actions={
        <span className="flex items-center gap-3">
          {period.status !== "past" && (
            <Badge tone="info">{period.status === "next" ? "Upcoming" : "Serving now"}</Badge>
          )}
          <Link href={`/sync-committees/${period.period}`}>The whole committee</Link>
        </span>
      }
    >
      {epochs.length > 0 && (
        <>
          <p>
            It signed {formatInteger(sum("blocks") - sum("missed_blocks"))} of{" "}
            {formatCount(Number(sum("blocks")), "block")} for <Change gwei={sum("income")} income unit />, which is{" "}
            {sum("ideal_income") === sum("income")
              ? "all that it could earn"
              : `${formatInteger(sum("ideal_income") - sum("income"))} gwei short of the ideal`}
            .
          </p>
          <SyncHeatMap {...span} epochs={epochs} />
        </>
      )}
    </Card>
  );
}

export default function SyncPage(route: ValidatorRoute) {
  return validatorPage(route, "Sync", async ({ api, status, subject, paths }) => {
    const cursor = await queryValue(route, "cursor");
    const page = await api.syncCommittees.list({ validator: subject.validator_id, cursor, limit: PERIODS_PER_PAGE });
    const services = [];
    for (const period of page.data) {
      const { data } = await api.ledger.syncDuties({
        ...subject,
        from_epoch: period.first_epoch,
        to_epoch: period.last_epoch,
      });
      services.push(<Service key={period.period} period={period} epochs={data} />);
    }
    const nothing = cursor
      ? "No earlier one is indexed."
      : `It had no seat in ${describeSlotRanges(status.coverage.daily_totals)}.`;
    return (
      <Section
        title="Sync committees"
        note="A seat earns in each block that has its signature, and loses as much in each that does not."
      >
        {services.length > 0 ? services : <Empty>{nothing}</Empty>}
        <CursorPager path={paths.Sync} cursor={cursor} next={page.next_cursor} />
      </Section>
    );
  });
}
