import { createBeaconConfig } from "@lodestar/config";
import {
  DOMAIN_BEACON_PROPOSER,
  EFFECTIVE_BALANCE_INCREMENT,
  EPOCHS_PER_HISTORICAL_VECTOR,
  FAR_FUTURE_EPOCH,
  ForkSeq,
  GENESIS_EPOCH,
  GENESIS_SLOT,
  MIN_ACTIVATION_BALANCE,
  UNSET_DEPOSIT_REQUESTS_START_INDEX,
} from "@lodestar/params";
import {
  type BeaconStateAllForks,
  type BeaconStateFulu,
  type CachedBeaconStateAllForks,
  computeProposers,
  createCachedBeaconState,
  createPubkeyCache,
  getActiveValidatorIndices,
  getNextSyncCommittee,
  getSeed,
  hasCompoundingWithdrawalCredential,
} from "@lodestar/state-transition";
import { type phase0, ssz } from "@lodestar/types";
import type { Context } from "./context.ts";
import { initialCredentials } from "./credentials.ts";
import { eth1DataWith } from "./eth1.ts";
import { interopPubkey } from "./keys.ts";

const MAX_COMPOUNDING_STAKES = 4;

/** The registry is written directly, with an empty deposit contract, which saves a signature per validator. */
export function buildGenesis(context: Context, genesisTime: number): CachedBeaconStateAllForks {
  const { config } = context;
  const fork = config.getForkInfo(GENESIS_SLOT);
  const types = config.getForkTypes(GENESIS_SLOT);
  const validators = Array.from({ length: context.genesisValidators }, (_, index) => genesisValidator(context, index));
  const eth1Data = eth1DataWith(context, 0);

  const state: BeaconStateAllForks = types.BeaconState.defaultViewDU();
  state.genesisTime = genesisTime;
  state.fork = ssz.phase0.Fork.toViewDU({
    previousVersion: fork.prevVersion,
    currentVersion: fork.version,
    epoch: GENESIS_EPOCH,
  });
  state.latestBlockHeader.bodyRoot = types.BeaconBlockBody.hashTreeRoot(types.BeaconBlockBody.defaultValue());
  state.eth1Data = ssz.phase0.Eth1Data.toViewDU(eth1Data);
  state.randaoMixes = ssz.phase0.RandaoMixes.toViewDU(new Array(EPOCHS_PER_HISTORICAL_VECTOR).fill(eth1Data.blockHash));
  state.validators = ssz.phase0.Validators.toViewDU(validators);
  state.balances = ssz.phase0.Balances.toViewDU(validators.map((validator) => validator.effectiveBalance));
  state.genesisValidatorsRoot = state.validators.hashTreeRoot();
  state.commit();
  if (fork.seq >= ForkSeq.altair) fillLaterForkFields(context, state as BeaconStateFulu, validators);

  return createCachedBeaconState(state, {
    config: createBeaconConfig(config, state.genesisValidatorsRoot),
    pubkeyCache: createPubkeyCache(),
  });
}

function genesisValidator(context: Context, index: number): phase0.Validator {
  const { config, random, scenario } = context;
  const withdrawalCredentials = initialCredentials(context, index);
  const exited = random.fraction("exited at genesis", index) < scenario.exitedShare;
  const compounds =
    config.ELECTRA_FORK_EPOCH === GENESIS_EPOCH && hasCompoundingWithdrawalCredential(withdrawalCredentials);
  const stakes = compounds ? 1 + random.below(MAX_COMPOUNDING_STAKES, "genesis stake", index) : 1;
  return {
    pubkey: interopPubkey(index),
    withdrawalCredentials,
    effectiveBalance: exited ? 0 : stakes * MIN_ACTIVATION_BALANCE,
    slashed: false,
    activationEligibilityEpoch: GENESIS_EPOCH,
    activationEpoch: GENESIS_EPOCH,
    exitEpoch: exited ? GENESIS_EPOCH : FAR_FUTURE_EPOCH,
    withdrawableEpoch: exited ? GENESIS_EPOCH : FAR_FUTURE_EPOCH,
  };
}

/** `state` is typed as the last fork; only the fields that its real fork has are touched. */
function fillLaterForkFields(context: Context, state: BeaconStateFulu, validators: phase0.Validator[]): void {
  const fork = context.config.getForkSeq(GENESIS_SLOT);
  const activeIndices = getActiveValidatorIndices(state, GENESIS_EPOCH);
  const increments = Uint16Array.from(validators, (each) => each.effectiveBalance / EFFECTIVE_BALANCE_INCREMENT);
  const zeros = validators.map(() => 0);
  const { syncCommittee } = getNextSyncCommittee(fork, state, activeIndices, increments);

  state.previousEpochParticipation = ssz.altair.EpochParticipation.toViewDU(zeros);
  state.currentEpochParticipation = ssz.altair.EpochParticipation.toViewDU(zeros);
  state.inactivityScores = ssz.altair.InactivityScores.toViewDU(zeros);
  state.currentSyncCommittee = ssz.altair.SyncCommittee.toViewDU(syncCommittee);
  state.nextSyncCommittee = ssz.altair.SyncCommittee.toViewDU(syncCommittee);
  if (fork >= ForkSeq.bellatrix) state.latestExecutionPayloadHeader.blockHash = state.eth1Data.blockHash;
  if (fork >= ForkSeq.electra) state.depositRequestsStartIndex = UNSET_DEPOSIT_REQUESTS_START_INDEX;
  if (fork >= ForkSeq.fulu) {
    const proposers = [GENESIS_EPOCH, GENESIS_EPOCH + 1].flatMap((epoch) =>
      computeProposers(fork, getSeed(state, epoch, DOMAIN_BEACON_PROPOSER), { epoch, activeIndices }, increments),
    );
    state.proposerLookahead = ssz.fulu.ProposerLookahead.toViewDU(proposers);
  }
  state.commit();
}
