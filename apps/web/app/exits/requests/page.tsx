import { operationsPage, VALIDATOR_COLUMN } from "../../../ui/history/operations-page.tsx";
import { ACCEPTED_COLUMN, EXIT_TABS, SENDER_COLUMN } from "../../../ui/history/requests.tsx";

export const metadata = { title: "Exit requests" };

export default operationsPage({
  title: "Exits",
  note: "From Electra on, a validator's withdrawal address can ask for its exit. Anyone else's request is ignored.",
  path: "/exits/requests",
  what: "exit requests",
  tabs: EXIT_TABS,
  list: "withdrawalRequests",
  kind: "exit",
  columns: [VALIDATOR_COLUMN, SENDER_COLUMN, ACCEPTED_COLUMN],
});
