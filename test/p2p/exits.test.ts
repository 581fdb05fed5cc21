import { ssz } from "@lodestar/types";
import { expect, test } from "vitest";
import { OperationValidator } from "../../node/sources/p2p/gossip/operations.ts";
import { Ignore } from "../../node/sources/p2p/gossip/verdict.ts";
import { startChain } from "./chain.ts";

test("an exit that an honest peer may send early or late is ignored, and one that can never be valid is rejected", async () => {
  const chain = await startChain({ config: { FULU_FORK_EPOCH: 0, SHARD_COMMITTEE_PERIOD: 0 } });
  const state = chain.genesis.post.clone();
  state.validators.get(1).exitEpoch = 0;
  state.validators.get(3).activationEpoch = 9;
  state.pendingPartialWithdrawals.push(
    ssz.electra.PendingPartialWithdrawal.toViewDU({ validatorIndex: 2, amount: 1n, withdrawableEpoch: 9 }),
  );
  state.commit();
  // The clock is an epoch ahead of the head.
  const validator = new OperationValidator({
    chain: { headState: () => state },
    clock: { slot: 8, latestAllowedSlot: 8 },
    signatures: { verify: async () => true },
  });
  const judge = (validatorIndex, epoch = 0) => {
    const exit = { message: { epoch, validatorIndex }, signature: new Uint8Array(96) };
    const topic = { kind: "voluntary_exit", period: { firstEpoch: 0 } };
    return validator.exit({ topic, ssz: ssz.phase0.SignedVoluntaryExit.serialize(exit) }).then(
      () => "accept",
      (verdict) => (verdict instanceof Ignore ? `ignore: ${verdict.reason}` : `reject: ${verdict.message}`),
    );
  };
  expect(await Promise.all([judge(0, 2), judge(1), judge(2), judge(3), judge(4, 1)])).toEqual([
    "ignore: its epoch is in the future",
    "ignore: the validator is exiting already",
    "ignore: the validator has withdrawals pending",
    "reject: the validator is not active",
    "accept",
  ]);
});
