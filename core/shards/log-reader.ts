import { asBytes, type Bytes, fromHex } from "../bytes.ts";
import { MAX_STORED_INTEGER } from "../chain/units.ts";
import type { ManagerLog } from "./jobs.ts";
import { type ManagerRules, periodOf } from "./manager.ts";
import { toBigInt } from "./rlp.ts";

/** A log that no manager contract with these parameters emits. Its message is shown to readers. */
export class MalformedLog extends Error {}

export const WORD_BYTES = 32;

/** Takes a log's values, and refuses those that cannot be. Any of them may be a full 256 bits. */
export class LogReader {
  readonly log: ManagerLog;
  readonly data: Bytes;
  readonly #rules: ManagerRules;

  constructor(log: ManagerLog, rules: ManagerRules) {
    this.log = log;
    this.data = fromHex(log.data);
    this.#rules = rules;
  }

  /** The indexed argument, of an event that has one. */
  indexed(): Bytes {
    this.expectTopics(2);
    return fromHex(this.log.topics[1] ?? "");
  }

  expectTopics(count: number): void {
    const { length } = this.log.topics;
    if (length !== count) throw new MalformedLog(`its number of topics is ${length}, not ${count}`);
  }

  /** The data, as exactly these words. */
  words<Name extends string>(...names: Name[]): Record<Name, Bytes> {
    const expected = names.length * WORD_BYTES;
    if (this.data.length !== expected) throw new MalformedLog(`its data is ${this.data.length} bytes, not ${expected}`);
    const wordAt = (position: number) => this.data.subarray(position * WORD_BYTES, (position + 1) * WORD_BYTES);
    return Object.fromEntries(names.map((name, position) => [name, wordAt(position)])) as Record<Name, Bytes>;
  }

  integer(name: string, bytes: Uint8Array, min = 0, max = MAX_STORED_INTEGER): number {
    const value = toBigInt(bytes);
    if (value >= min && value <= max) return Number(value);
    // A negative int128 fills its word with ones.
    const signed = BigInt.asIntN(256, value);
    throw new MalformedLog(`its ${name} is ${signed >= -(2n ** 127n) ? signed : value}, outside ${min} to ${max}`);
  }

  shard(bytes: Uint8Array): number {
    return this.integer("shard", bytes, 0, this.#rules.shardCount - 1);
  }

  /** Every contract takes the current period only. */
  period(bytes: Uint8Array): number {
    const [period, current] = [this.integer("period", bytes), periodOf(this.#rules, this.log.block)];
    if (period === current) return period;
    throw new MalformedLog(
      `its period is ${period}, but with ${this.#rules.periodLength} blocks a period its block is in ${current}`,
    );
  }

  address(name: string, word: Bytes): Bytes {
    if (word.subarray(0, 12).some(Boolean)) throw new MalformedLog(`its ${name} is not an address`);
    return word.subarray(12);
  }

  sized(name: string, bytes: Uint8Array, length: number): Bytes {
    if (bytes.length !== length) throw new MalformedLog(`its ${name} is ${bytes.length} bytes, not ${length}`);
    return asBytes(bytes);
  }
}
