import { formatInteger } from "../../format/numbers.ts";
import type { EpochSummary } from "../../server/api/epochs/summaries.ts";
import { EpochLink, Link } from "../links.tsx";
import { Legend } from "../meters.tsx";
import { FinalityBadge } from "./badges.tsx";
import { TargetMeter } from "./epochs-table.tsx";
import { slotsOf, tallySlots } from "./slot-strip.tsx";

/** Filled against hollow, so that the difference does not rest on colour. */
const TILES = {
  proposed: "bg-mark/25 hover:bg-mark/45",
  missed: "border-2 border-red hover:bg-red/15",
  orphaned: "border-2 border-dotted border-amber hover:bg-amber/15",
  "not indexed": "bg-wash text-muted",
};

export function SlotGridLegend() {
  const { proposed, missed, orphaned } = TILES;
  return <Legend swatches={{ Proposed: proposed, Missed: missed, Orphaned: orphaned, "Not indexed yet": "bg-wash" }} />;
}

/** The tiles are out of the tab order. Keyboard users find the same slots on the epoch's page. */
function Tiles({ epoch, headSlot }: { epoch: EpochSummary; headSlot: number }) {
  return (
    <div className="grid auto-cols-fr grid-flow-col gap-px max-md:order-last max-md:col-span-3 sm:gap-0.75">
      <span className="sr-only">{tallySlots(epoch)}</span>
      {slotsOf(epoch).map(({ slot, status }) => {
        const proposer = slot === 0 ? undefined : epoch.proposers[slot - epoch.first_slot];
        return (
          <Link
            key={slot}
            href={`/slots/${slot}`}
            tabIndex={-1}
            aria-hidden="true"
            title={`Slot ${slot}: ${status}${proposer === undefined ? "" : `, validator ${proposer}`}`}
            className={`@container grid h-7 place-items-center rounded-xs text-xs transition-colors duration-500 sm:rounded ${slot === headSlot ? "bg-gain font-medium text-sheet" : TILES[status]}`}
          >
            <span className={`hidden ${slot < 1000 ? "@min-[2rem]:inline" : "@min-[4.5rem]:inline"}`}>
              {formatInteger(slot)}
            </span>
          </Link>
        );
      })}
    </div>
  );
}

export function SlotGrid({ epochs, headSlot }: { epochs: EpochSummary[]; headSlot: number }) {
  return (
    <ol className="grid grid-cols-[auto_1fr_auto] gap-x-4 gap-y-3 md:grid-cols-[auto_1fr_auto_auto] md:gap-y-0.75">
      {epochs.map((epoch) => (
        <li key={epoch.epoch} className="col-span-full grid grid-cols-subgrid items-center gap-y-1">
          <span className="font-medium whitespace-nowrap">
            <span className="font-normal text-muted">Epoch</span> <EpochLink epoch={epoch.epoch} />
          </span>
          <Tiles epoch={epoch} headSlot={headSlot} />
          <span>
            <FinalityBadge finality={epoch.finality} />
          </span>
          <span className="text-right">
            <TargetMeter participation={epoch.participation} />
          </span>
        </li>
      ))}
    </ol>
  );
}
