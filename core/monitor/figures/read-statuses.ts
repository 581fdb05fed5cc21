import type { ValidatorIndex } from "../../chain/units.ts";
import { type ValidatorStatus, validatorStatus } from "../../chain/validator-status.ts";
import { Prisma } from "../../db/client.ts";
import type { IndexView } from "../../index/view.ts";
import type { ValidatorSet } from "../../ledger/validator-set.ts";

type Life = [
  effectiveBalance: number,
  slashed: boolean,
  eligibilityEpoch: number | null,
  activationEpoch: number | null,
  exitEpoch: number | null,
  withdrawableEpoch: number | null,
];

export interface CurrentStatus {
  status: ValidatorStatus;
  effectiveBalance: bigint;
  slashed: boolean;
}

/** At the head. They come as JSON in one row, since the client spends far longer on a row than Postgres does. */
export async function readStatuses(
  view: IndexView,
  validators: ValidatorSet,
): Promise<Map<ValidatorIndex, CurrentStatus>> {
  const [found] = await view.db.$queryRaw<{ records: [ValidatorIndex, ...Life][] | null }[]>`
    SELECT json_agg(json_build_array(
      index, effective_balance, slashed, eligibility_epoch, activation_epoch, exit_epoch, withdrawable_epoch
    )) AS records FROM validators WHERE ${validators.sql(Prisma.sql`index`)}`;
  const epoch = view.spec.epochOf(view.head.slot);
  return new Map(
    found?.records?.map(
      ([index, balance, slashed, eligibilityEpoch, activationEpoch, exitEpoch, withdrawableEpoch]) => {
        const effectiveBalance = BigInt(balance);
        const life = { effectiveBalance, slashed, eligibilityEpoch, activationEpoch, exitEpoch, withdrawableEpoch };
        return [index, { status: validatorStatus(life, epoch), effectiveBalance, slashed }];
      },
    ),
  );
}
