import { z } from "zod";
import { hasBit } from "../../../../../core/bytes.ts";
import { Committees } from "../../../../../core/chain/attester-duty.ts";
import type { Row } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { readActiveValidators } from "../../../../../core/ledger/read-active.ts";
import { findEpochOfBlock } from "../../../../../core/ledger/read-duty-rewards.ts";
import { NotIndexedError } from "../../http/errors.ts";
import { integer } from "../common/outputs.ts";
import { chargeForRegistry } from "../validators/registry.ts";

export const attester = z.object({ validator_index: integer, signed: z.boolean() });

/** The members of one of an aggregate's committees, in the order of its bits. */
export async function readAttesters(
  view: IndexView,
  block: Row.Block,
  { dutySlot: slot, committees, aggregationBits }: Row.Attestation,
  committeeIndex: number,
): Promise<z.infer<typeof attester>[]> {
  const { spec } = view;
  const epoch = await findEpochOfBlock(view, block, spec.epochOf(slot));
  if (epoch) await chargeForRegistry(epoch);
  const active = epoch && (await readActiveValidators(view, epoch));
  if (!epoch || !active) throw new NotIndexedError(`The shuffling of epoch ${spec.epochOf(slot)}`);

  const shuffled = new Committees(spec, {
    epoch: epoch.epoch,
    seed: epoch.shufflingSeed,
    activeValidators: active.length,
  });
  const startOf = (committee: number) => shuffled.startOf({ slot, committeeIndex: committee });
  // From Electra on, the bits run on through all of the aggregate's committees.
  const firstBit = committees
    .slice(0, committees.indexOf(committeeIndex))
    .reduce((sum, earlier) => sum + startOf(earlier + 1) - startOf(earlier), 0);
  return Array.from(shuffled.ranksOf({ slot, committeeIndex }), (rank, seat) => ({
    validator_index: active[rank] ?? 0,
    signed: hasBit(aggregationBits, firstBit + seat),
  }));
}
