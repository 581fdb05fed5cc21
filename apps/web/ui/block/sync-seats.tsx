import { fromHex, hasBit } from "@core/bytes.ts";
import { formatInteger } from "../../format/numbers.ts";
import type { SyncAggregate } from "../../server/api/blocks/details.ts";
import { CELL_STYLES } from "../chain/slot-strip.tsx";
import { ValidatorLink } from "../links.tsx";
import { Card } from "../sections.tsx";

export function SyncSeats({ aggregate }: { aggregate: SyncAggregate }) {
  const bits = fromHex(aggregate.bits);
  const seats = Array.from({ length: aggregate.seats }, (_, seat) => ({
    seat,
    signed: hasBit(bits, seat),
    member: aggregate.members?.[seat],
  }));
  const absentees = new Set(seats.flatMap(({ signed, member }) => (signed || member === undefined ? [] : [member])));
  const tally = `${aggregate.participants} of ${aggregate.seats} seats signed.`;
  const stakes = aggregate.seat_reward && `Each stood to earn or lose ${formatInteger(aggregate.seat_reward)} gwei.`;
  return (
    <Card title="Sync aggregate" note={`${tally} ${stakes ?? ""}`}>
      <div className="space-y-3">
        <div
          role="img"
          aria-label={tally}
          className={`grid ${seats.length > 64 ? "grid-cols-32 gap-px" : "grid-cols-16 gap-0.5"}`}
        >
          {seats.map(({ seat, signed, member }) => (
            <span
              key={seat}
              title={member === undefined ? `Seat ${seat}` : `Seat ${seat}: validator ${member}`}
              className={`aspect-square rounded-xs ${signed ? CELL_STYLES.proposed : CELL_STYLES.missed}`}
            />
          ))}
        </div>
        {absentees.size > 0 && (
          <p className="flex max-h-40 flex-wrap gap-x-3 gap-y-1 overflow-y-auto">
            <span className="text-muted">Did not sign:</span>
            {[...absentees]
              .sort((a, b) => a - b)
              .map((index) => (
                <ValidatorLink key={index} index={index} />
              ))}
          </p>
        )}
      </div>
    </Card>
  );
}
