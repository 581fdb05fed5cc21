import { formatInteger } from "../../format/numbers.ts";
import { operationsPage, VALIDATOR_COLUMN } from "../../ui/history/operations-page.tsx";
import { EXIT_TABS } from "../../ui/history/requests.tsx";
import { Absent } from "../../ui/values.tsx";

export const metadata = { title: "Exits" };

const epochOrNone = (epoch: number | null) => (epoch === null ? <Absent /> : formatInteger(epoch));

export default operationsPage({
  title: "Exits",
  note: "Voluntary exits. A validator has duties until its exit epoch.",
  path: "/exits",
  what: "voluntary exits",
  tabs: EXIT_TABS,
  list: "exits",
  columns: [
    VALIDATOR_COLUMN,
    { heading: "Exit epoch", alignRight: true, cell: (row) => epochOrNone(row.exit_epoch) },
    { heading: "Withdrawable", alignRight: true, cell: (row) => epochOrNone(row.withdrawable_epoch) },
  ],
});
