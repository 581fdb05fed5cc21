import { fromHex } from "../../core/bytes.ts";
import type { JobOf } from "../../core/queue/jobs.ts";
import type { WorkerContext } from "../context.ts";
import { payloadRow } from "./block-rows.ts";
import { insertRows, toColumns } from "./insert-rows.ts";

/**
 * Stores a Gloas payload as pending, for `placePayloads` to attach. Its block may not be written yet, or be in the
 * statistics already.
 */
export async function writePayload({ db }: WorkerContext, { root, payload }: JobOf<"payload">): Promise<void> {
  const blockRoot = fromHex(root);
  await insertRows(db, { pending_payloads: [{ blockRoot, columns: toColumns(payloadRow(blockRoot, payload)) }] });
}
