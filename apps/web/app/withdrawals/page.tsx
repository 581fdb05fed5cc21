import { formatInteger } from "../../format/numbers.ts";
import { Coins } from "../../ui/amounts.tsx";
import { operationsPage, VALIDATOR_COLUMN } from "../../ui/history/operations-page.tsx";
import { WITHDRAWAL_TABS } from "../../ui/history/requests.tsx";
import { AddressLink } from "../../ui/values.tsx";

export const metadata = { title: "Withdrawals" };

export default operationsPage({
  title: "Withdrawals",
  note: "Paid to the execution layer: excess balance, requested parts, and all that an exited validator has left.",
  path: "/withdrawals",
  what: "withdrawals",
  tabs: WITHDRAWAL_TABS,
  list: "withdrawals",
  columns: [
    { heading: "Number", wideOnly: true, cell: ({ index }) => formatInteger(index) },
    VALIDATOR_COLUMN,
    { heading: "To", wideOnly: true, cell: ({ address }) => <AddressLink address={address} /> },
    { heading: "Amount", alignRight: true, cell: ({ amount }) => <Coins gwei={amount} /> },
  ],
});
