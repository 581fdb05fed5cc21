import { operationsPage, VALIDATOR_COLUMN } from "../../ui/history/operations-page.tsx";
import { AddressLink, Hex } from "../../ui/values.tsx";

export const metadata = { title: "BLS changes" };

export default operationsPage({
  title: "BLS changes",
  note: "A validator with BLS withdrawal credentials names its withdrawal address, once and for good.",
  path: "/bls-changes",
  what: "changes",
  list: "blsChanges",
  columns: [
    VALIDATOR_COLUMN,
    {
      heading: "From BLS key",
      wideOnly: true,
      cell: ({ bls_pubkey }) => <Hex value={bls_pubkey} what="BLS key" short />,
    },
    { heading: "To address", cell: ({ address }) => <AddressLink address={address} /> },
  ],
});
