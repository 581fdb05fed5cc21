import type { ENR } from "@chainsafe/enr";
import { z } from "zod";
import { writeFileAtomically } from "../../../../core/atomic-file.ts";
import { describeError } from "../../../../core/errors.ts";
import type { Logger } from "../../../../core/log.ts";
import { MIB, readInputFile } from "../../../input-file.ts";
import { decodeRecord } from "../discovery/boot-nodes.ts";
import { type AnnouncedFork, announcedFork } from "../discovery/next-fork.ts";

const MAX_RECORDS = 64;

const contents = z.object({ records: z.array(z.string()), nextFork: announcedFork.nullable() });

/** Peers and the announced fork, saved across restarts. It is only a cache, so a bad or unwritable file is no error. */
export class PeerFile {
  /** The ENRs of good peers, most recent first. */
  records: ENR[] = [];
  nextFork: AnnouncedFork | null = null;
  readonly #path: string;
  readonly #log: Logger;
  #written = "";

  static async load(path: string, log: Logger): Promise<PeerFile> {
    const file = new PeerFile(path, log);
    try {
      const { records, nextFork } = await readInputFile(path, MIB, (bytes) => contents.parse(JSON.parse(`${bytes}`)));
      [file.records, file.nextFork] = [records.slice(0, MAX_RECORDS).map(decodeRecord), nextFork];
    } catch (error) {
      log.debug(`no peers are remembered: ${describeError(error)}`);
    }
    return file;
  }

  private constructor(path: string, log: Logger) {
    this.#path = path;
    this.#log = log;
  }

  /** Earlier peers are kept after the `connected` peers, so that a network outage does not empty the file. */
  save(connected: readonly ENR[], nextFork: AnnouncedFork | null, isGood: (peerId: string) => boolean): void {
    const earlier = this.records.filter(({ nodeId }) => !connected.some((record) => record.nodeId === nodeId));
    this.records = [...connected, ...earlier]
      .filter((record) => record.getLocationMultiaddr("udp") && isGood(record.peerId.toString()))
      .slice(0, MAX_RECORDS);
    this.nextFork = nextFork;
    const json = JSON.stringify({ records: this.records.map((record) => record.encodeTxt()), nextFork });
    if (json === this.#written) return;
    try {
      writeFileAtomically(this.#path, json, { flush: false });
      this.#written = json;
    } catch (error) {
      this.#log.debug(`cannot remember our peers: ${describeError(error)}`);
    }
  }
}
