import { z } from "zod";
import type { Epoch } from "../../../../../core/chain/units.ts";
import { required } from "../../../../../core/errors.ts";
import { findEpoch } from "../../../../../core/index/canonical.ts";
import type { IndexView } from "../../../../../core/index/view.ts";

const constant = z.coerce.number();

const constantsSchema = z.object({
  CHURN_LIMIT_QUOTIENT: constant,
  MIN_PER_EPOCH_CHURN_LIMIT: constant,
  MAX_PER_EPOCH_ACTIVATION_CHURN_LIMIT: constant,
  MIN_PER_EPOCH_CHURN_LIMIT_ELECTRA: constant,
  MAX_PER_EPOCH_ACTIVATION_EXIT_CHURN_LIMIT: constant,
  CHURN_LIMIT_QUOTIENT_GLOAS: constant,
  CONSOLIDATION_CHURN_LIMIT_QUOTIENT: constant,
  MAX_PER_EPOCH_ACTIVATION_CHURN_LIMIT_GLOAS: constant,
  MAX_PENDING_DEPOSITS_PER_EPOCH: constant,
  MAX_SEED_LOOKAHEAD: constant,
  MIN_VALIDATOR_WITHDRAWABILITY_DELAY: constant,
});

/** How fast the queues move in the head's epoch. An estimate supposes that this lasts, and that the chain finalizes. */
export interface Churn {
  epoch: Epoch;
  constants: z.infer<typeof constantsSchema>;
  /** In validators an epoch. Null from Electra on. */
  validators: { activations: number; exits: number } | null;
  /** In gwei an epoch. Requested withdrawals share that of exits. Null before Electra. */
  gwei: { deposits: number; exits: number; consolidations: number } | null;
}

export async function readChurn(view: IndexView): Promise<Churn> {
  const { db, spec, chain, head } = view;
  const constants = constantsSchema.parse(chain.spec);
  // A starting state can be epochs past its block.
  const { epoch, activeValidators, activeStake } = required(
    (await findEpoch(view, spec.epochOf(head.slot))) ??
      (await db.epoch.findFirst({ where: { canonical: true }, orderBy: { epoch: "desc" } })),
    "the head's epoch",
  );
  if (epoch < spec.forkEpoch("electra")) {
    const exits = Math.max(
      constants.MIN_PER_EPOCH_CHURN_LIMIT,
      Math.floor(activeValidators / constants.CHURN_LIMIT_QUOTIENT),
    );
    const capped = Math.min(exits, constants.MAX_PER_EPOCH_ACTIVATION_CHURN_LIMIT);
    return {
      epoch,
      constants,
      validators: { activations: epoch < spec.forkEpoch("deneb") ? exits : capped, exits },
      gwei: null,
    };
  }
  const share = (quotient: number, least = constants.MIN_PER_EPOCH_CHURN_LIMIT_ELECTRA) => {
    const amount = Math.max(least, Number(activeStake / BigInt(quotient)));
    return amount - (amount % spec.constants.EFFECTIVE_BALANCE_INCREMENT);
  };
  if (epoch >= spec.forkEpoch("gloas")) {
    const exits = share(constants.CHURN_LIMIT_QUOTIENT_GLOAS);
    const deposits = Math.min(exits, constants.MAX_PER_EPOCH_ACTIVATION_CHURN_LIMIT_GLOAS);
    const consolidations = share(constants.CONSOLIDATION_CHURN_LIMIT_QUOTIENT, 0);
    return { epoch, constants, validators: null, gwei: { deposits, exits, consolidations } };
  }
  const whole = share(constants.CHURN_LIMIT_QUOTIENT);
  const stake = Math.min(whole, constants.MAX_PER_EPOCH_ACTIVATION_EXIT_CHURN_LIMIT);
  return { epoch, constants, validators: null, gwei: { deposits: stake, exits: stake, consolidations: whole - stake } };
}

/** `compute_activation_exit_epoch` */
export function takesEffect({ constants }: Churn, decidedIn: Epoch): Epoch {
  return decidedIn + 1 + constants.MAX_SEED_LOOKAHEAD;
}

/** Where something stands in a line in which each waits for an epoch to be final. */
export interface Turn {
  position: number;
  epoch: Epoch;
  /** The same of the first in line, before which nothing moves. */
  frontEpoch: Epoch;
}

/** The epoch at whose end it leaves the line, if the churn takes this many transitions to reach it. */
function passesIn(churn: Churn, { epoch, frontEpoch }: Turn, transitions: number): Epoch {
  // A checkpoint is final at the end of the next epoch at the earliest.
  const finalIn = (checkpoint: Epoch) => (checkpoint === 0 ? 0 : checkpoint + 1);
  return Math.max(Math.max(churn.epoch, finalIn(frontEpoch)) + transitions - 1, finalIn(epoch));
}

/** The epoch that begins with a deposit credited. `gwei` is the churn that it and those before it have yet to use. */
export function creditEpoch(churn: Churn, turn: Turn, gwei: number): Epoch {
  const transitions = Math.max(
    Math.ceil(gwei / required(churn.gwei, "the deposits' churn").deposits),
    Math.ceil(turn.position / churn.constants.MAX_PENDING_DEPOSITS_PER_EPOCH),
  );
  return passesIn(churn, turn, transitions) + 1;
}

/** The line is of those that have no activation epoch yet. From Electra on only finality holds them back. */
export function activationEpoch(churn: Churn, turn: Turn): Epoch {
  const transitions = churn.validators ? Math.ceil(turn.position / churn.validators.activations) : 1;
  return takesEffect(churn, passesIn(churn, turn, transitions));
}
