import { Badge } from "../badge.tsx";
import type { Column } from "../table.tsx";
import { Absent, AddressLink } from "../values.tsx";

export const WITHDRAWAL_TABS = { Paid: "/withdrawals", Requested: "/withdrawals/requests" };
export const EXIT_TABS = { "By the validator's key": "/exits", "By its withdrawal address": "/exits/requests" };

export const SENDER_COLUMN: Column<{ source_address: string }> = {
  heading: "Sent by",
  wideOnly: true,
  cell: ({ source_address }) => <AddressLink address={source_address} />,
};

export const ACCEPTED_COLUMN: Column<{ accepted: boolean | null }> = {
  heading: "Outcome",
  cell: ({ accepted }) => {
    if (accepted === null) return <Absent>Not indexed</Absent>;
    return accepted ? <Badge tone="good">Accepted</Badge> : <Badge tone="bad">Ignored</Badge>;
  },
};
