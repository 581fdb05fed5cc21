import { formatInteger } from "../../format/numbers.ts";
import { withQuery } from "../../format/urls.ts";
import type { Status } from "../../server/api/status/router.ts";
import { PartialCoverage } from "../../ui/chain/coverage.tsx";
import { FilterForm, TextFilter } from "../../ui/filters.tsx";
import { chartDays, chartEpochs, daysBack, MAX_EPOCHS, RECENT_EPOCHS } from "../../ui/history/chart-periods.ts";
import { Complaint, orComplaint } from "../../ui/history/filtered-list.tsx";
import { NetworkCharts } from "../../ui/history/network-charts.tsx";
import { indexPage, queryValues, type RouteProps } from "../../ui/index-page.tsx";
import { Choices } from "../../ui/navigation.tsx";
import { Empty, Notice } from "../../ui/notices.tsx";
import { PageHeading } from "../../ui/sections.tsx";

export const metadata = { title: "Charts" };

/** With less history than this, days would be too few to draw. */
const LEAST_DAYS = 7;

function usualUnit({ coverage, head_slot, network }: Status) {
  const slots = (head_slot ?? 0) - (coverage.blocks[0]?.first_slot ?? 0);
  return slots * (network?.slot_duration_ms ?? 0) >= LEAST_DAYS * 86_400_000 ? "day" : "epoch";
}

function rangesOf(status: Status): Record<string, string> {
  return {
    [`${RECENT_EPOCHS} epochs`]: "/charts?by=epoch",
    "30 days": `/charts?by=day&from=${daysBack(status, 30)}`,
    "365 days": `/charts?by=day&from=${daysBack(status, 365)}`,
    All: "/charts?by=day",
  };
}

export default async function ChartsPage(route: RouteProps) {
  const { by, ...ends } = await queryValues(route, "by", "from", "to");
  return indexPage(async (api) => {
    const status = await api.status();
    const unit = by === "day" || by === "epoch" ? by : usualUnit(status);
    const charted = await orComplaint(unit === "day" ? chartDays(api, ends) : chartEpochs(api, status, ends));
    const [ranges, address] = [rangesOf(status), withQuery("/charts", { by: unit, ...ends })];
    const input = unit === "day" ? { type: "date" } : ({ inputMode: "numeric", size: 9 } as const);
    const downloads = typeof charted !== "string" && (
      <div className="flex gap-2">
        <a href={withQuery(charted.source, { format: "csv" })} className="button">
          CSV
        </a>
        <a href={charted.source} className="button">
          JSON
        </a>
      </div>
    );
    return (
      <>
        <PageHeading
          title="Charts"
          note={
            unit === "day"
              ? "The whole network, by UTC day. The latest day is not over."
              : "The whole network, for each epoch that has ended."
          }
          actions={downloads}
        />
        <div className="flex flex-wrap items-end justify-between gap-3">
          <Choices label="Range" tabs={ranges} current={Object.keys(ranges).find((name) => ranges[name] === address)} />
          <FilterForm path="/charts">
            <input type="hidden" name="by" value={unit} />
            <TextFilter name="from" label={`From ${unit}`} value={ends.from} {...input} />
            <TextFilter name="to" label={`To ${unit}`} value={ends.to} {...input} />
          </FilterForm>
        </div>
        {typeof charted === "string" ? (
          <Complaint>{charted}</Complaint>
        ) : (
          <>
            {charted.cut && (
              <Notice>
                Only the start of this range is drawn: at most {formatInteger(MAX_EPOCHS)} epochs. By day, all of it
                fits.
              </Notice>
            )}
            {charted.periods.length > 0 ? (
              <NetworkCharts unit={unit} periods={charted.periods} />
            ) : (
              <Empty>No epoch in this range has ended in the index.</Empty>
            )}
          </>
        )}
        <PartialCoverage coverage={{ ...status.coverage, rewards: status.coverage.daily_totals }} />
      </>
    );
  });
}
