import type { EpochSummary } from "../../server/api/epochs/summaries.ts";

/** Filled against hollow, so that the difference does not rest on colour. */
export const CELL_STYLES = {
  proposed: "bg-mark",
  missed: "border-2 border-red",
  orphaned: "border-2 border-dotted border-amber",
  "not indexed": "bg-wash",
};

export function tallySlots({ slots }: EpochSummary): string {
  const byStatus = Map.groupBy(slots, ({ status }) => status);
  return (["proposed", "missed", "orphaned"] as const)
    .flatMap((status) => (byStatus.has(status) ? [`${byStatus.get(status)?.length} ${status}`] : []))
    .join(", ");
}

/** Every slot of the epoch, indexed or not. */
export function slotsOf({ slots, first_slot, last_slot }: EpochSummary) {
  const statuses = new Map(slots.map(({ slot, status }) => [slot, status]));
  return Array.from({ length: last_slot - first_slot + 1 }, (_, offset) => ({
    slot: first_slot + offset,
    status: statuses.get(first_slot + offset) ?? ("not indexed" as const),
  }));
}

export function SlotStrip({ epoch }: { epoch: EpochSummary }) {
  const slots = slotsOf(epoch);
  const width = slots.length > 16 ? "w-1" : "w-3.5";
  return (
    <span role="img" aria-label={tallySlots(epoch) || "No slots indexed"} className="flex gap-0.5">
      {slots.map(({ slot, status }) => (
        <span
          key={slot}
          title={`Slot ${slot}: ${status}`}
          className={`h-3.5 rounded-xs ${width} ${CELL_STYLES[status]}`}
        />
      ))}
    </span>
  );
}
