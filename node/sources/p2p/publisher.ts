import { fromHex, type Hex } from "../../../core/bytes.ts";
import type { Row } from "../../../core/db/client.ts";
import { describeError } from "../../../core/errors.ts";
import type { Logger } from "../../../core/log.ts";
import type { BlockArrivalRecord, DataCheckRecord, IndexAccess, NetworkReport } from "../../feed/index-access.ts";
import type { BlockWithData } from "./availability/availability.ts";

export interface FirstSeen {
  via: Row.BlockArrival["via"];
  /** In milliseconds since 1970. */
  seenAt: number;
}

/** An unchanged report is written this often, which tells readers that the node still runs. */
const HEARTBEAT_MS = 10_000;
const MAX_UNWRITTEN_ARRIVALS = 10_000;

/** Writes peers, block arrival times and availability checks to Postgres. A failed write never blocks the node. */
export class Publisher {
  readonly #index: IndexAccess;
  readonly #log: Logger;
  readonly #arrivals: BlockArrivalRecord[] = [];
  readonly #checks: DataCheckRecord[] = [];
  #written = { json: "", time: 0 };

  constructor({ index, log }: { index: IndexAccess; log: Logger }) {
    this.#index = index;
    this.#log = log;
  }

  noteArrival(root: Hex, { via, seenAt }: FirstSeen): void {
    if (this.#arrivals.length < MAX_UNWRITTEN_ARRIVALS)
      this.#arrivals.push({ root: fromHex(root), via, seenAt: new Date(seenAt) });
  }

  /** Does nothing for a block that needed no sidecars, or still lacks some. */
  noteDataCheck({ block, sidecars, missing }: BlockWithData): void {
    if (sidecars.size > 0 && missing.length === 0 && this.#checks.length < MAX_UNWRITTEN_ARRIVALS)
      this.#checks.push({ root: fromHex(block.root), indices: [...sidecars.keys()].sort((a, b) => a - b) });
  }

  /** Writes what is pending. A null report records that the node has stopped. */
  async publish(report: NetworkReport | null): Promise<void> {
    try {
      const [arrivals, checks] = [[...this.#arrivals], [...this.#checks]];
      await this.#index.recordSightings(arrivals, checks);
      this.#arrivals.splice(0, arrivals.length);
      this.#checks.splice(0, checks.length);

      const json = JSON.stringify(report);
      if (json === this.#written.json && Date.now() - this.#written.time < HEARTBEAT_MS) return;
      await this.#index.recordNetwork(report);
      this.#written = { json, time: Date.now() };
    } catch (error) {
      this.#log.debug(`cannot record the network's state: ${describeError(error)}`);
    }
  }
}
