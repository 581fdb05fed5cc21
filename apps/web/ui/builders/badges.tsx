import type { Bid } from "../../server/api/builders/bids.ts";
import type { Builder } from "../../server/api/builders/registry.ts";
import { Badge, type Tone } from "../badge.tsx";
import { Link } from "../links.tsx";
import { Absent } from "../values.tsx";

type Labels<Key extends string> = Record<Key, [tone: Tone, text: string]>;

export const NOT_INCOME = "A builder's payment goes to an execution address. It is not validator income.";

const BUILDERS: Labels<Builder["status"]> = {
  pending: ["info", "Pending"],
  active: ["good", "Active"],
  exiting: ["caution", "Exiting"],
  exited: ["plain", "Exited"],
};

const PAYLOADS: Labels<Bid["payload"]> = {
  included: ["good", "Included"],
  revealed: ["info", "Revealed"],
  awaited: ["plain", "Awaited"],
  skipped: ["caution", "Not built on"],
  withheld: ["bad", "Withheld"],
};

const PAYMENTS: Labels<NonNullable<Bid["payment"]>["status"]> = {
  pending: ["info", "Pending"],
  due: ["info", "Due"],
  paid: ["good", "Paid"],
  dropped: ["bad", "Dropped"],
  unknown: ["plain", "Not indexed"],
};

function Labelled({ label: [tone, text] }: { label: [Tone, string] }) {
  return <Badge tone={tone}>{text}</Badge>;
}

export function BuilderBadge({ status }: Pick<Builder, "status">) {
  return <Labelled label={BUILDERS[status]} />;
}

export function PayloadBadge({ payload }: Pick<Bid, "payload">) {
  return <Labelled label={PAYLOADS[payload]} />;
}

export function PaymentBadge({ payment }: Pick<Bid, "payment">) {
  return payment ? <Labelled label={PAYMENTS[payment.status]} /> : <Absent />;
}

export function BuilderLink({ index }: { index: number | null }) {
  return index === null ? <Absent>Self-built</Absent> : <Link href={`/builders/${index}`}>{index}</Link>;
}
