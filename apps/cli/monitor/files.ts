import { buffer } from "node:stream/consumers";
import { type AlertSettings, parseAlertSettings } from "../../../core/monitor/alerts/settings.ts";
import type { ParsedList } from "../../../core/monitor/list/list-builder.ts";
import { parseList } from "../../../core/monitor/list/parse-list.ts";
import { inputError, MIB, readInputFile } from "../../../node/input-file.ts";

/** Deposit data for 100,000 validators takes 70 MiB. */
const MAX_LIST_BYTES = 128 * MIB;

export function readListFile(path: string): Promise<ParsedList> {
  return readInputFile(path, MAX_LIST_BYTES, parseList);
}

export async function readListFromStdin(): Promise<ParsedList> {
  async function* limited() {
    let size = 0;
    for await (const chunk of process.stdin) {
      size += chunk.length;
      if (size > MAX_LIST_BYTES) throw new Error(`this is over the limit of ${MAX_LIST_BYTES / MIB} MiB`);
      yield chunk;
    }
  }
  try {
    return parseList(await buffer(limited()));
  } catch (error) {
    throw inputError("standard input", error);
  }
}

export function readAlertsFile(path: string): Promise<AlertSettings> {
  return readInputFile(path, MIB, (bytes) => parseAlertSettings(bytes, process.env));
}
