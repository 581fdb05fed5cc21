import { formatInteger } from "../../format/numbers.ts";
import type { Notary } from "../../server/api/shards/notaries.ts";
import type { CollationSummary } from "../../server/api/shards/summaries.ts";
import { Badge, type Tone } from "../badge.tsx";
import { Link } from "../links.tsx";
import { Absent, Hex } from "../values.tsx";

export const DIALECTS: Record<CollationSummary["dialect"], string> = {
  vmc_rlp: "CollationAdded, RLP",
  vmc_flat: "CollationAdded, flat",
  vyper: "Vyper",
  prysm: "Prysm",
};

const STATUSES: Record<CollationSummary["status"], [Tone, string]> = {
  canonical: ["good", "Canonical"],
  voting: ["info", "Voting"],
  unelected: ["bad", "Not elected"],
  forked: ["caution", "Forked off"],
};

export function statusName(status: CollationSummary["status"]): string {
  return STATUSES[status][1];
}

export function StatusBadge({ status }: Pick<CollationSummary, "status">) {
  return <Badge tone={STATUSES[status][0]}>{statusName(status)}</Badge>;
}

const CHANGES = {
  registered: ["good", "Registered"],
  deregistered: ["caution", "Deregistered"],
  released: ["plain", "Released"],
} as const;

export function RegistryBadge({ event }: { event: Notary["latest_event"] }) {
  const [tone, name] = event ? CHANGES[event.change] : (["plain", "Registration not indexed"] as const);
  return <Badge tone={tone}>{name}</Badge>;
}

export function ShardLink({ shard }: { shard: number }) {
  return <Link href={`/shards/${shard}`}>{shard}</Link>;
}

export function CollationLink({ shard, period }: { shard: number; period: number }) {
  return <Link href={`/shards/${shard}/${period}`}>{formatInteger(period)}</Link>;
}

export function NotaryLink({ address }: { address: string }) {
  return <Hex value={address} what="address" short href={`/shards/notaries/${address}`} />;
}

export function Figure({ of }: { of: number | null | undefined }) {
  return typeof of === "number" ? formatInteger(of) : <Absent />;
}
