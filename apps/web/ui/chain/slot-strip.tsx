import type { EpochSummary } from "../../server/queries/epochs.ts";

/** Filled against hollow, so that the difference does not rest on colour. */
export const CELL_STYLES = {
  proposed: "bg-mark",
  missed: "border-2 border-loss",
  orphaned: "border-2 border-dotted border-caution",
  "not indexed": "bg-wash",
};

export function tallySlots({ slots }: EpochSummary): string {
  const byStatus = Map.groupBy(slots, ({ status }) => status);
  return (["proposed", "missed", "orphaned"] as const)
    .flatMap((status) => (byStatus.has(status) ? [`${byStatus.get(status)?.length} ${status}`] : []))
    .join(", ");
}

export function SlotStrip({ epoch }: { epoch: EpochSummary }) {
  const statuses = new Map(epoch.slots.map(({ slot, status }) => [slot, status]));
  const slots = Array.from(
    { length: epoch.last_slot - epoch.first_slot + 1 },
    (_, offset) => epoch.first_slot + offset,
  );
  return (
    <span role="img" aria-label={tallySlots(epoch) || "No slots indexed"} className="flex gap-0.5">
      {slots.map((slot) => {
        const status = statuses.get(slot) ?? "not indexed";
        const width = slots.length > 16 ? "w-1.5" : "w-3.5";
        return (
          <span
            key={slot}
            title={`Slot ${slot}: ${status}`}
            className={`h-3.5 rounded-xs ${width} ${CELL_STYLES[status]}`}
          />
        );
      })}
    </span>
  );
}
