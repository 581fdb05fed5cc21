import { formatDuration } from "../../format/durations.ts";
import { capitalize, credentialsLabel } from "../../format/labels.ts";
import { formatCount, formatInteger } from "../../format/numbers.ts";
import { withQuery } from "../../format/urls.ts";
import type { QueueEntry } from "../../server/api/queues/router.ts";
import type { Queue, QueueName, QueueSummary } from "../../server/api/queues/summary.ts";
import { QUEUES } from "../../shared/ids.ts";
import { Coins } from "../amounts.tsx";
import { LiveRefresh } from "../frame/live-refresh.tsx";
import { indexPage, type RouteProps } from "../index-page.tsx";
import { Tabs } from "../navigation.tsx";
import { Empty } from "../notices.tsx";
import { PageHeading, Stat, Stats } from "../sections.tsx";
import type { Column } from "../table.tsx";
import { Time } from "../values.tsx";
import { FilteredList, listQuery, orComplaint } from "./filtered-list.tsx";
import { VALIDATOR_COLUMN, ValidatorOrKey } from "./operations-page.tsx";

const OWN_COLUMNS: Partial<Record<QueueName, Column<QueueEntry>>> = {
  deposits: {
    heading: "Credentials",
    wideOnly: true,
    cell: ({ withdrawal_credentials: credentials }) =>
      credentials && <span title={credentials}>{credentialsLabel(credentials)}</span>,
  },
  consolidations: {
    heading: "Into",
    cell: ({ target_index }) => <ValidatorOrKey index={target_index} pubkey={null} />,
  },
};

function columnsOf(name: QueueName): Column<QueueEntry>[] {
  const own = OWN_COLUMNS[name];
  return [
    { heading: "Place", cell: ({ position }) => formatInteger(position) },
    VALIDATOR_COLUMN,
    ...(own ? [own] : []),
    { heading: "Amount", alignRight: true, cell: ({ amount }) => <Coins gwei={amount} brief /> },
    {
      heading: "Epoch",
      alignRight: true,
      cell: (row) => `${row.scheduled ? "" : "about "}${formatInteger(row.expected_epoch)}`,
    },
    { heading: "Expected (UTC)", alignRight: true, wideOnly: true, cell: (row) => <Time value={row.expected_time} /> },
  ];
}

function QueueStat({ name, queue }: { name: QueueName; queue: Queue | null }) {
  if (!queue)
    return (
      <Stat label={capitalize(name)} detail="This queue begins with Electra">
        –
      </Stat>
    );
  const { length, amount, wait_seconds, churn_amount, churn_validators } = queue;
  const churn = churn_amount ? (
    <Coins gwei={churn_amount} brief />
  ) : (
    churn_validators && formatCount(churn_validators, "validator")
  );
  const detail = (
    <>
      {length > 0 && (
        <div>
          <Coins gwei={amount} brief />, clear in about {formatDuration(wait_seconds)}
        </div>
      )}
      {churn ? <div>Up to {churn} an epoch</div> : <div>Held back only by finality</div>}
    </>
  );
  return (
    <Stat label={capitalize(name)} detail={detail}>
      {length > 0 ? `${formatInteger(length)} waiting` : "Empty"}
    </Stat>
  );
}

function Overview({ summary }: { summary: QueueSummary }) {
  return (
    <Stats>
      {QUEUES.map((name) => (
        <QueueStat key={name} name={name} queue={summary[name]} />
      ))}
      <Stat
        label="Asking to exit now"
        detail={`Withdrawable from epoch ${formatInteger(summary.next_withdrawable_epoch)}`}
      >
        Epoch {formatInteger(summary.next_exit_epoch)}
      </Stat>
    </Stats>
  );
}

/** Without a name, it lists the first queue in which something waits. */
export async function queuesPage(route: RouteProps, asked?: QueueName) {
  const query = await listQuery(route);
  return indexPage(async (api) => {
    const { data: summary } = await api.queues.summary();
    const name =
      asked ?? QUEUES.find((each) => summary[each]?.length) ?? (summary.deposits ? "deposits" : "activations");
    const page = await orComplaint(api.queues.list({ ...query, queue: name }));
    const tabs = QUEUES.map((each) => [capitalize(each), withQuery(`/queues/${each}`, { validator: query.validator })]);
    return (
      <>
        <PageHeading
          title="Queues"
          note={`What waits at the indexed head, in epoch ${formatInteger(summary.epoch)}. Estimates suppose that the chain finalizes and keeps its churn.`}
        />
        <Overview summary={summary} />
        <Tabs label="Queues" tabs={Object.fromEntries(tabs)} current={capitalize(name)} />
        {summary[name] ? (
          <FilteredList
            path={`/queues/${name}`}
            what={`pending ${name}`}
            query={query}
            page={page}
            columns={columnsOf(name)}
            byTime={false}
          />
        ) : (
          <Empty>The chain has no such queue before Electra.</Empty>
        )}
        <LiveRefresh headRoot={(await api.status()).head_root} />
      </>
    );
  });
}
