import { formatDuration } from "../../format/durations.ts";
import { capitalize } from "../../format/labels.ts";
import { formatCount, formatInteger } from "../../format/numbers.ts";
import type { Progress } from "../../server/api/status/progress.ts";
import type { Status } from "../../server/api/status/router.ts";
import { Badge } from "../../ui/badge.tsx";
import { LiveRefresh } from "../../ui/frame/live-refresh.tsx";
import { CoverageBars } from "../../ui/history/coverage-bars.tsx";
import { indexPage } from "../../ui/index-page.tsx";
import { EpochLink, Link, SlotLink } from "../../ui/links.tsx";
import { Card, Columns, Field, Fields, PageHeading, Section, Stat, Stats } from "../../ui/sections.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { Absent, Hex, Time } from "../../ui/values.tsx";

export const metadata = { title: "Status" };
export const dynamic = "force-dynamic";

/** A few missed slots in a row are no fault of the index. */
const SLOTS_OF_SLACK = 4;

const JOB_COLUMNS: Column<Status["failing_jobs"][number]>[] = [
  {
    heading: "Job",
    cell: ({ id }) => <span className="block max-w-96 truncate font-mono text-[0.8125rem]">{id}</span>,
  },
  { heading: "Attempts", alignRight: true, cell: ({ attempts }) => formatInteger(attempts) },
  { heading: "Since (UTC)", alignRight: true, cell: ({ since }) => <Time value={since} /> },
];

function forkColumns(current: string | undefined): Column<Progress["forks"][number]>[] {
  return [
    {
      heading: "Fork",
      cell: ({ name }) => (
        <>
          {capitalize(name)} {name === current && <Badge tone="good">Current</Badge>}
        </>
      ),
    },
    { heading: "Epoch", alignRight: true, cell: ({ epoch }) => formatInteger(epoch) },
    { heading: "Time (UTC)", alignRight: true, cell: ({ time }) => <Time value={time} /> },
  ];
}

function Settings({ status: { network, unexplained_entries }, progress }: { status: Status; progress: Progress }) {
  const { validated_slot, rolled_up_slot, retain_days } = progress;
  return (
    <Fields>
      <Field label="Network">
        {network?.name}, on the {network?.preset} preset
      </Field>
      <Field label="Validators root">
        {network && <Hex value={network.genesis_validators_root} what="genesis validators root" short />}
      </Field>
      <Field label="Payloads">
        {validated_slot === null ? (
          <Absent>Not checked by an execution engine</Absent>
        ) : (
          `Valid up to slot ${formatInteger(validated_slot)}`
        )}
      </Field>
      <Field label="Rolled up">
        {rolled_up_slot === null ? <Absent>Nothing yet</Absent> : `To slot ${formatInteger(rolled_up_slot)}`}
      </Field>
      <Field label="Detail is kept">
        {retain_days === null ? "For ever" : `For ${formatCount(retain_days, "day")}`}
      </Field>
      <Field label="Reconciliation">
        {unexplained_entries === 0 ? (
          "Every balance change is explained"
        ) : (
          <Link href="/unexplained">Some balance changes are unexplained</Link>
        )}
      </Field>
    </Fields>
  );
}

export default function StatusPage() {
  return indexPage(async (api) => {
    const [status, { data: progress }] = [await api.status(), await api.progress()];
    const [headSlot, headEpoch, finalized] = [
      status.head_slot ?? 0,
      status.head_epoch ?? 0,
      status.finalized_epoch ?? 0,
    ];
    const behind = Math.max(0, progress.clock_slot - headSlot);
    const current = progress.forks.findLast(({ epoch }) => epoch <= headEpoch)?.name;
    return (
      <>
        <PageHeading title="Status" note="How far this index has come, and what it covers.">
          {behind <= SLOTS_OF_SLACK ? (
            <Badge tone="good">In sync</Badge>
          ) : (
            <Badge tone="caution">Behind the clock</Badge>
          )}
        </PageHeading>
        <Stats>
          <Stat label="Indexed head" detail={status.head_time && <Time value={status.head_time} zone />}>
            <SlotLink slot={headSlot} />
          </Stat>
          <Stat label="Behind the clock" detail={formatCount(behind, "slot")}>
            {formatDuration((behind * (status.network?.slot_duration_ms ?? 0)) / 1000)}
          </Stat>
          <Stat
            label="Waiting for workers"
            detail={`The node's head is slot ${formatInteger(progress.announced_slot)}`}
          >
            {formatCount(Math.max(0, progress.announced_slot - headSlot), "slot")}
          </Stat>
          <Stat
            label="Finalized epoch"
            detail={`${formatCount(Math.max(0, headEpoch - finalized), "epoch")} before the head's`}
          >
            <EpochLink epoch={finalized} />
          </Stat>
        </Stats>
        {status.failing_jobs.length > 0 && (
          <Section
            title="Failing jobs"
            note="They stay queued. `slotwatch retry` gives the reasons, and tries them again."
          >
            <Table label="List of failing jobs" columns={JOB_COLUMNS} rows={status.failing_jobs} />
          </Section>
        )}
        <Card
          title="Coverage"
          note="From genesis, on the left, to the indexed head. Nothing is claimed about the rest."
        >
          <CoverageBars coverage={status.coverage} headSlot={headSlot} />
        </Card>
        <Columns>
          <Section title="This index">
            <Settings status={status} progress={progress} />
          </Section>
          <Section title="Fork schedule">
            <Table label="List of forks" columns={forkColumns(current)} rows={progress.forks} />
          </Section>
        </Columns>
        <LiveRefresh headRoot={status.head_root} />
      </>
    );
  });
}
