import { credentialsLabel } from "../../format/labels.ts";
import { Coins } from "../../ui/amounts.tsx";
import { Badge } from "../../ui/badge.tsx";
import { operationsPage, VALIDATOR_COLUMN } from "../../ui/history/operations-page.tsx";
import { Link } from "../../ui/links.tsx";

export const metadata = { title: "Deposits" };

export default operationsPage({
  title: "Deposits",
  note: (
    <p>
      As blocks carried them. From Electra on, each waits in the <Link href="/queues/deposits">deposit queue</Link>{" "}
      before it is credited. A bad signature voids a first deposit, but not a top-up.
    </p>
  ),
  path: "/deposits",
  what: "deposits",
  list: "deposits",
  columns: [
    VALIDATOR_COLUMN,
    { heading: "Amount", alignRight: true, cell: ({ amount }) => <Coins gwei={amount} brief /> },
    {
      heading: "Credentials",
      wideOnly: true,
      cell: ({ withdrawal_credentials: credentials }) => (
        <span title={credentials}>{credentialsLabel(credentials)}</span>
      ),
    },
    { heading: "Came as", wideOnly: true, cell: ({ source }) => (source === "eth1" ? "Eth1 proof" : "Request") },
    {
      heading: "Signature",
      cell: ({ valid_signature }) =>
        valid_signature ? <Badge tone="good">Valid</Badge> : <Badge tone="bad">Invalid</Badge>,
    },
  ],
});
