import { Coins } from "../../../ui/amounts.tsx";
import { operationsPage, VALIDATOR_COLUMN } from "../../../ui/history/operations-page.tsx";
import { ACCEPTED_COLUMN, SENDER_COLUMN, WITHDRAWAL_TABS } from "../../../ui/history/requests.tsx";

export const metadata = { title: "Withdrawal requests" };

export default operationsPage({
  title: "Withdrawals",
  note: "From Electra on, a compounding validator's address can ask for a part of its balance. It may get less than it asks for.",
  path: "/withdrawals/requests",
  what: "requests",
  tabs: WITHDRAWAL_TABS,
  list: "withdrawalRequests",
  kind: "partial",
  columns: [
    VALIDATOR_COLUMN,
    SENDER_COLUMN,
    { heading: "Asked for", alignRight: true, cell: ({ amount }) => <Coins gwei={amount} brief /> },
    ACCEPTED_COLUMN,
  ],
});
