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
  MAX_PENDING_DEPOSITS_PER_EPOCH: constant,
  MAX_SEED_LOOKAHEAD: constant,
  MIN_VALIDATOR_WITHDRAWABILITY_DELAY: constant,
});

/** Read only once Gloas is reached, as a config that was stored before a fork was known lacks its constants. */
const gloasSchema = z.object({
  CHURN_LIMIT_QUOTIENT_GLOAS: constant,
  CONSOLIDATION_CHURN_LIMIT_QUOTIENT: constant,
  MAX_PER_EPOCH_ACTIVATION_CHURN_LIMIT_GLOAS: constant,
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
  // A checkpoint state can be epochs later than its block, so the head block's epoch may have no row.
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
    const gloas = gloasSchema.parse(chain.spec);
    const exits = share(gloas.CHURN_LIMIT_QUOTIENT_GLOAS);
    const deposits = Math.min(exits, gloas.MAX_PER_EPOCH_ACTIVATION_CHURN_LIMIT_GLOAS);
    const consolidations = share(gloas.CONSOLIDATION_CHURN_LIMIT_QUOTIENT, 0);
    return { epoch, constants, validators: null, gwei: { deposits, exits, consolidations } };
  }
  const whole = share(constants.CHURN_LIMIT_QUOTIENT);
  const stake = Math.min(whole, constants.MAX_PER_EPOCH_ACTIVATION_EXIT_CHURN_LIMIT);
  return { epoch, constants, validators: null, gwei: { deposits: stake, exits: stake, consolidations: whole - stake } };
}

/** `compute_activation_exit_epoch` */
export function activationExitEpoch({ constants }: Churn, decidedIn: Epoch): Epoch {
  return decidedIn + 1 + constants.MAX_SEED_LOOKAHEAD;
}

/** A place in the deposit or activation queue, where each entry also waits for its `epoch` to be finalized. */
export interface QueuePlace {
  position: number;
  epoch: Epoch;
  /** The `epoch` of the first entry. Nothing behind it moves until that is finalized. */
  firstEntryEpoch: Epoch;
}

/** The epoch at whose end an entry leaves the queue, if the churn limit needs this many epoch transitions to reach it. */
function leavesQueueIn(churn: Churn, { epoch, firstEntryEpoch }: QueuePlace, transitions: number): Epoch {
  // A checkpoint is final at the end of the next epoch at the earliest.
  const finalIn = (checkpoint: Epoch) => (checkpoint === 0 ? 0 : checkpoint + 1);
  return Math.max(Math.max(churn.epoch, finalIn(firstEntryEpoch)) + transitions - 1, finalIn(epoch));
}

/** The first epoch in which a pending deposit is credited. `gwei` is the churn that it and those ahead still need. */
export function creditEpoch(churn: Churn, place: QueuePlace, gwei: number): Epoch {
  const transitions = Math.max(
    Math.ceil(gwei / required(churn.gwei, "the deposits' churn").deposits),
    Math.ceil(place.position / churn.constants.MAX_PENDING_DEPOSITS_PER_EPOCH),
  );
  return leavesQueueIn(churn, place, transitions) + 1;
}

/** `place` counts the validators that have no activation epoch yet. From Electra on, only finality holds them back. */
export function activationEpoch(churn: Churn, place: QueuePlace): Epoch {
  const transitions = churn.validators ? Math.ceil(place.position / churn.validators.activations) : 1;
  return activationExitEpoch(churn, leavesQueueIn(churn, place, transitions));
}
