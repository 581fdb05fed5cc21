import type { IndexView } from "../../../../../core/index/view.ts";
import { readSnapshot } from "../../db/database.ts";
import { requireView } from "../../http/errors.ts";
import { chargeForValidators } from "../beacon-api/cost.ts";
import { describeValidator } from "./shapes.ts";

const VALIDATORS_PER_PART = 5000;

async function readPart({ db, spec, head }: IndexView, first: number): Promise<string[]> {
  const where = { index: { gte: first, lt: first + VALIDATORS_PER_PART } };
  const rows = await db.validator.findMany({ where, orderBy: { index: "asc" } });
  return rows.map((row) => JSON.stringify(describeValidator(row, spec.epochOf(head.slot))));
}

/** Mainnet's is 400 MB. Each part is read when the client is ready for it, so a slow one holds no connection. */
export async function registryStream(view: IndexView): Promise<ReadableStream<Uint8Array>> {
  await chargeForValidators(view, []);
  let [part, next] = [await readPart(view, 0), VALIDATORS_PER_PART];
  return new ReadableStream({
    start: (controller) => controller.enqueue(Buffer.from(`[${part.join()}`)),
    async pull(controller) {
      if (part.length < VALIDATORS_PER_PART) {
        controller.enqueue(Buffer.from("]"));
        return controller.close();
      }
      part = await readSnapshot((later) => readPart(requireView(later), next));
      next += VALIDATORS_PER_PART;
      controller.enqueue(Buffer.from(part.map((validator) => `,${validator}`).join("")));
    },
  });
}
