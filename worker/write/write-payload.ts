import { fromHex } from "../../core/bytes.ts";
import type { JobOf } from "../../core/queue/jobs.ts";
import type { WorkerContext } from "../context.ts";
import { payloadRow } from "./block-rows.ts";
import { insertRows, toColumns } from "./insert-rows.ts";

/** Its block may be unwritten yet, or long since summed up, so `placePayloads` takes it from here. */
export async function writePayload({ db }: WorkerContext, { root, payload }: JobOf<"payload">): Promise<void> {
  const blockRoot = fromHex(root);
  await insertRows(db, { pending_payloads: [{ blockRoot, columns: toColumns(payloadRow(blockRoot, payload)) }] });
}
