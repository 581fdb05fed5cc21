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

/**
 * Every validator, as JSON text: 400 MB on mainnet. Each part is read on a new snapshot when the client is ready for
 * it, so that a slow client holds no database connection.
 */
export async function registryStream(view: IndexView): Promise<AsyncIterator<string>> {
  await chargeForValidators(view, []);
  let part = await readPart(view, 0);
  async function* parts() {
    yield `[${part.join()}`;
    for (let first = VALIDATORS_PER_PART; part.length === VALIDATORS_PER_PART; first += VALIDATORS_PER_PART) {
      part = await readSnapshot((later) => readPart(requireView(later), first));
      yield part.map((validator) => `,${validator}`).join("");
    }
    yield "]";
  }
  return parts();
}
