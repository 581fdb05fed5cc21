import { PERIODS, type Period } from "@core/monitor/figures/read-periods.ts";
import { STATUS_LABELS } from "../../format/labels.ts";
import { formatInteger } from "../../format/numbers.ts";
import { withQuery } from "../../format/urls.ts";
import type { MemberFigures } from "../../server/api/monitor/members.ts";
import type { GroupFigures, Overview } from "../../server/api/monitor/overview.ts";
import { Coins, RoughCoins } from "../amounts.tsx";
import { ValidatorBadge } from "../chain/badges.tsx";
import { Link, ValidatorLink } from "../links.tsx";
import { type Column, Table } from "../table.tsx";
import { Efficiency, figureColumns, PERIOD_NAMES } from "./figures.tsx";

export function describeStatuses({ statuses }: GroupFigures): string {
  return statuses
    .map(({ status, validators }) => `${formatInteger(validators)} ${STATUS_LABELS[status].toLowerCase()}`)
    .join(" · ");
}

export function PeriodsTable({ overview, shown }: { overview: Overview; shown: GroupFigures }) {
  const columns: Column<Period>[] = [
    { heading: "Period", cell: (period) => PERIOD_NAMES[period] },
    { heading: "From (UTC)", wideOnly: true, cell: (period) => overview.periods[period].from_date },
    ...figureColumns((period: Period) => shown.periods[period]),
    {
      heading: "Network's",
      alignRight: true,
      cell: (period) => <Efficiency share={overview.periods[period].network_efficiency} />,
    },
  ];
  return <Table label="Income by period" columns={columns} rows={PERIODS} />;
}

export function GroupsTable({ groups, period, path }: Pick<Overview, "groups"> & { period: Period; path: string }) {
  type Group = Overview["groups"][number];
  const columns: Column<Group>[] = [
    {
      heading: "Group",
      cell: ({ label }) => (
        <Link href={withQuery(path, { group: label })}>
          <bdi>{label}</bdi>
        </Link>
      ),
    },
    {
      heading: "Validators",
      wideOnly: true,
      cell: (group) => <span className="whitespace-normal">{describeStatuses(group) || "none on chain yet"}</span>,
    },
    { heading: "Balance", alignRight: true, cell: ({ balance }) => <RoughCoins gwei={balance} decimals={4} /> },
    ...figureColumns((group: Group) => group.periods[period]),
  ];
  return <Table label="Groups" columns={columns} rows={groups} />;
}

interface MembersTableProps {
  label: string;
  rows: MemberFigures[];
  withGroups: boolean;
  empty: string;
}

export function MembersTable({ withGroups, ...table }: MembersTableProps) {
  const columns: Column<MemberFigures>[] = [
    { heading: "Validator", cell: ({ validator_index }) => <ValidatorLink index={validator_index} /> },
    ...(withGroups
      ? [{ heading: "Group", wideOnly: true, cell: ({ group }: MemberFigures) => <bdi>{group}</bdi> }]
      : []),
    { heading: "Status", cell: ({ status }) => <ValidatorBadge status={status} /> },
    { heading: "Balance", alignRight: true, cell: ({ balance }) => <Coins gwei={balance} /> },
    ...figureColumns((row: MemberFigures) => row),
  ];
  return <Table columns={columns} {...table} />;
}
