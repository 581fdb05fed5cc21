import { credentialsLabel } from "../../format/labels.ts";
import { formatInteger } from "../../format/numbers.ts";
import type { ValidatorSummary } from "../../server/routers/validators.ts";
import { Coins } from "../../ui/amounts.tsx";
import { ValidatorBadge } from "../../ui/chain/badges.tsx";
import { indexPage, queryValue, type RouteProps } from "../../ui/index-page.tsx";
import { ValidatorLink } from "../../ui/links.tsx";
import { PAGE_SIZE, Pager } from "../../ui/navigation.tsx";
import { Empty } from "../../ui/notices.tsx";
import { PageHeading } from "../../ui/sections.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { Absent, Hex } from "../../ui/values.tsx";

export const metadata = { title: "Validators" };

const epochOrAbsent = (epoch: number | null) => (epoch === null ? <Absent /> : formatInteger(epoch));

const COLUMNS: Column<ValidatorSummary>[] = [
  { heading: "Index", cell: ({ index }) => <ValidatorLink index={index} /> },
  { heading: "Status", cell: ({ status }) => <ValidatorBadge status={status} /> },
  {
    heading: "Balance",
    alignRight: true,
    cell: ({ balance }) => (balance ? <Coins gwei={balance} /> : <Absent>not indexed</Absent>),
  },
  { heading: "Effective", alignRight: true, cell: ({ effective_balance }) => <Coins gwei={effective_balance} brief /> },
  { heading: "Public key", alignRight: true, cell: ({ pubkey }) => <Hex value={pubkey} what="public key" short /> },
  {
    heading: "Credentials",
    alignRight: true,
    cell: ({ withdrawal_credentials }) => credentialsLabel(withdrawal_credentials),
  },
  { heading: "Activation epoch", alignRight: true, cell: ({ activation_epoch }) => epochOrAbsent(activation_epoch) },
  { heading: "Exit epoch", alignRight: true, cell: ({ exit_epoch }) => epochOrAbsent(exit_epoch) },
];

export default async function ValidatorsPage(route: RouteProps) {
  const cursor = await queryValue(route, "cursor");
  return indexPage(async (api) => {
    const { data, next_cursor } = await api.validators.list({ cursor, limit: PAGE_SIZE });
    const first = Number(cursor ?? 0);
    const steps = {
      First: first > 0 && "/validators",
      Previous: first > 0 && `/validators?cursor=${Math.max(0, first - PAGE_SIZE)}`,
      Next: next_cursor !== null && `/validators?cursor=${next_cursor}`,
    };
    return (
      <>
        <PageHeading
          title="Validators"
          note="The registry at the indexed head."
          actions={<Pager label="Pages" steps={steps} />}
        />
        {data.length > 0 ? (
          <Table label="Validators" columns={COLUMNS} rows={data} />
        ) : (
          <Empty>The registry ends before this index.</Empty>
        )}
      </>
    );
  });
}
