import { formatCount, formatInteger, formatShare } from "../../../format/numbers.ts";
import type { SyncMember } from "../../../server/api/sync-committees/router.ts";
import { VALIDATOR_COLUMN } from "../../../ui/history/operations-page.tsx";
import { describeEpochs, PeriodBadges } from "../../../ui/history/sync-period.tsx";
import { indexPage, queryValue, type RouteProps } from "../../../ui/index-page.tsx";
import { Meter } from "../../../ui/meters.tsx";
import { Pager } from "../../../ui/navigation.tsx";
import { PageHeading, Stat, Stats } from "../../../ui/sections.tsx";
import { type Column, Table } from "../../../ui/table.tsx";
import { Time } from "../../../ui/values.tsx";

export async function generateMetadata({ params }: RouteProps<"period">) {
  return { title: `Sync committee ${(await params).period}` };
}

function columnsOf(path: string, byMisses: boolean): Column<SyncMember>[] {
  return [
    {
      heading: "Seats",
      cell: ({ seats }) => seats.join(", "),
      sort: { href: path, order: byMisses ? undefined : "ascending" },
    },
    VALIDATOR_COLUMN,
    { heading: "Signed", alignRight: true, wideOnly: true, cell: ({ signed }) => formatInteger(signed) },
    {
      heading: "Missed",
      alignRight: true,
      cell: ({ missed }) => formatInteger(missed),
      sort: { href: `${path}?sort=missed`, order: byMisses ? "descending" : undefined },
    },
    {
      heading: "Participation",
      alignRight: true,
      cell: ({ signed, missed }) => <Meter part={signed} whole={signed + missed} />,
    },
  ];
}

export default async function SyncCommitteePage(route: RouteProps<"period">) {
  const [{ period: asked }, byMisses] = [await route.params, (await queryValue(route, "sort")) === "missed"];
  return indexPage(async (api) => {
    const { data } = await api.syncCommittees.get({ period: asked });
    const { period, members, signed, missed } = data;
    const { data: earlier } =
      period > 0 ? await api.syncCommittees.list({ cursor: `${period - 1}`, limit: 1 }) : { data: [] };
    const steps = {
      Previous: earlier[0] ? `/sync-committees/${earlier[0].period}` : false,
      Next: data.status !== "next" && `/sync-committees/${period + 1}`,
    } as const;
    return (
      <>
        <PageHeading
          title={`Sync committee ${formatInteger(period)}`}
          actions={<Pager label="Periods" steps={steps} />}
        >
          <PeriodBadges period={data} />
        </PageHeading>
        <Stats>
          <Stat label="Epochs" detail={<Time value={data.time} zone />}>
            {describeEpochs(data)}
          </Stat>
          <Stat label="Validators" detail={`In ${formatCount(members.flatMap(({ seats }) => seats).length, "seat")}`}>
            {formatInteger(members.length)}
          </Stat>
          <Stat label="Blocks" detail="A missed slot counts for nobody">
            {formatInteger(data.blocks)}
          </Stat>
          <Stat label="Participation" detail={`${formatCount(missed, "signature")} missed`}>
            {formatShare(signed, signed + missed) ?? "–"}
          </Stat>
        </Stats>
        <Table
          label="Members"
          columns={columnsOf(`/sync-committees/${period}`, byMisses)}
          rows={byMisses ? members.toSorted((a, b) => b.missed - a.missed) : members}
        />
      </>
    );
  });
}
