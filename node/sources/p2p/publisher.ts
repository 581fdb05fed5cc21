import { fromHex, type Hex } from "../../../core/bytes.ts";
import type { Database, Prisma, Row } from "../../../core/db/client.ts";
import { describeError } from "../../../core/errors.ts";
import type { Logger } from "../../../core/log.ts";
import type { BlockWithData } from "./availability/availability.ts";

export interface FirstSeen {
  via: Row.BlockArrival["via"];
  /** In milliseconds since 1970. */
  seenAt: number;
}

export interface NetworkReport {
  node: Omit<Row.P2pNode, "id" | "updatedAt">;
  peers: Row.P2pPeer[];
}

/** An unchanged report is written this often, which tells readers that the node still runs. */
const HEARTBEAT_MS = 10_000;
const MAX_UNWRITTEN_ARRIVALS = 10_000;

/** Writes what only the network knows to Postgres, for the explorer. A failed write never holds the node up. */
export class Publisher {
  readonly #db: Database;
  readonly #log: Logger;
  readonly #arrivals: Prisma.BlockArrivalCreateManyInput[] = [];
  readonly #checks: Prisma.DataCheckCreateManyInput[] = [];
  #written = { json: "", time: 0 };

  constructor({ db, log }: { db: Database; log: Logger }) {
    this.#db = db;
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

  /** With null, says that the node has stopped. */
  async publish(report: NetworkReport | null): Promise<void> {
    const db = this.#db;
    try {
      const data = [...this.#arrivals];
      if (data.length > 0) await db.blockArrival.createMany({ data, skipDuplicates: true });
      this.#arrivals.splice(0, data.length);
      const checks = [...this.#checks];
      if (checks.length > 0) await db.dataCheck.createMany({ data: checks, skipDuplicates: true });
      this.#checks.splice(0, checks.length);

      const json = JSON.stringify(report);
      if (json === this.#written.json && Date.now() - this.#written.time < HEARTBEAT_MS) return;
      await db.$transaction([
        db.p2pNode.deleteMany(),
        db.p2pPeer.deleteMany(),
        db.p2pNode.createMany({ data: report ? [{ ...report.node, updatedAt: new Date() }] : [] }),
        db.p2pPeer.createMany({ data: report?.peers ?? [] }),
      ]);
      this.#written = { json, time: Date.now() };
    } catch (error) {
      this.#log.debug(`cannot record the network's state: ${describeError(error)}`);
    }
  }
}
