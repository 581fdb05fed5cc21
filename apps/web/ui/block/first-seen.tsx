import type { BlockFirstSeen } from "../../server/api/network/router.ts";
import { Field } from "../sections.tsx";
import { Time } from "../values.tsx";

const PATHS = { gossip: "by gossip", lookup: "by asking a peer for it", range: "while syncing" };

/** Only a block that came from a peer has this. */
export function FirstSeen({ arrival }: { arrival: BlockFirstSeen | null }) {
  if (!arrival) return null;
  const { seen_at, delay_ms, via } = arrival;
  const delay = `${(Math.abs(delay_ms) / 1000).toFixed(3)} s ${delay_ms < 0 ? "before" : "into"} its slot, `;
  return (
    <Field label="First seen">
      {via === "gossip" && delay}
      {PATHS[via]}, at <Time value={seen_at} zone />
    </Field>
  );
}
