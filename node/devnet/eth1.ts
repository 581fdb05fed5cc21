import { Tree, toGindex } from "@chainsafe/persistent-merkle-tree";
import { DEPOSIT_CONTRACT_TREE_DEPTH, EPOCHS_PER_ETH1_VOTING_PERIOD, ForkSeq, SLOTS_PER_EPOCH } from "@lodestar/params";
import { becomesNewEth1Data, type CachedBeaconStateAllForks, getEth1DepositCount } from "@lodestar/state-transition";
import { type phase0, ssz } from "@lodestar/types";
import type { Context } from "./context.ts";
import { signedDepositData } from "./deposit-data.ts";

const SLOTS_PER_VOTING_PERIOD = EPOCHS_PER_ETH1_VOTING_PERIOD * SLOTS_PER_EPOCH;

/** Kept only to save signing the same deposits for every block. */
const contracts = new WeakMap<Context, { deposits: phase0.DepositData[]; roots: Uint8Array[] }>();

/** The block's vote on the deposit contract, and the deposits that it must carry once that vote is counted. */
export function eth1VoteAndDeposits(
  context: Context,
  state: CachedBeaconStateAllForks,
): { eth1Data: phase0.Eth1Data; deposits: phase0.Deposit[] } {
  const adopted = state.eth1Data.toValue();
  if (state.config.getForkSeq(state.slot) >= ForkSeq.fulu) return { eth1Data: adopted, deposits: [] };

  // All proposers of a period look at the contract as it was when the period began, so that they reach a majority.
  const periodStart = state.slot - (state.slot % SLOTS_PER_VOTING_PERIOD);
  const vote = eth1DataWith(context, context.scenario.eth1Deposits.filter(({ slot }) => slot <= periodStart).length);
  const inForce = becomesNewEth1Data(state, ssz.phase0.Eth1Data.toViewDU(vote)) ? vote : adopted;

  const first = state.eth1DepositIndex;
  const due = depositContract(context).deposits.slice(first, first + getEth1DepositCount(state, inForce));
  const tree = depositTree(context, Number(inForce.depositCount));
  const deposits = due.map((data, offset) => ({
    data,
    // One level more than the contract's tree, for the deposit count that is mixed into its root.
    proof: tree.getSingleProof(toGindex(DEPOSIT_CONTRACT_TREE_DEPTH + 1, BigInt(first + offset))),
  }));
  return { eth1Data: vote, deposits };
}

/** The deposit contract when it held its first `depositCount` deposits. */
export function eth1DataWith(context: Context, depositCount: number): phase0.Eth1Data {
  return {
    depositRoot: depositTree(context, depositCount).root,
    depositCount: BigInt(depositCount),
    blockHash: context.random.bytes(32, "eth1 block", depositCount),
  };
}

function depositTree(context: Context, depositCount: number): Tree {
  return new Tree(ssz.phase0.DepositDataRootList.toViewDU(depositContract(context).roots.slice(0, depositCount)).node);
}

function depositContract(context: Context) {
  let contract = contracts.get(context);
  if (contract === undefined) {
    const deposits = context.scenario.eth1Deposits
      .toSorted((a, b) => a.slot - b.slot)
      .map((deposit, index) => {
        const keyNumber = deposit.kind === "topUp" ? deposit.validator : context.keys.keyNumberOfDeposit(index);
        const signer = deposit.kind === "badSignature" ? keyNumber + 1 : keyNumber;
        return signedDepositData(context, keyNumber, deposit.amount, signer);
      });
    contract = { deposits, roots: deposits.map((data) => ssz.phase0.DepositData.hashTreeRoot(data)) };
    contracts.set(context, contract);
  }
  return contract;
}
