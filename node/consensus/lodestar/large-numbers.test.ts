import { expect, test } from "vitest";
import { devnetConfig } from "../../devnet/config.ts";
import { PERFECT_SCENARIO } from "../../devnet/scenario.ts";
import { generate } from "../../devnet/test-support.ts";
import { decodeState } from "../load-state.ts";
import { processSlots } from "../state-transition.ts";

const MARK = 0x1234_5678_9abc;
const config = devnetConfig({ FULU_FORK_EPOCH: 0, GLOAS_FORK_EPOCH: 1 });
const { genesis } = generate({ seed: 1, validators: 32, genesisTime: 0, config, scenario: PERFECT_SCENARIO }, 0);
const gloas = processSlots(genesis.clone(), 8);

/** The state's bytes, with `value` where `place` puts its argument. No double could carry it there. */
function stateWith(base, place, value) {
  const state = base.clone();
  place(state, MARK);
  const [bytes, mark] = [Buffer.from(state.serialize()), Buffer.alloc(8)];
  mark.writeBigUInt64LE(BigInt(MARK));
  bytes.writeBigUInt64LE(value, bytes.indexOf(mark));
  return bytes;
}

test.each([2n ** 53n + 1n, 2n ** 63n - 1n, 2n ** 64n - 1n])("a gas limit of %i survives saving, and Gloas", (value) => {
  const bytes = stateWith(genesis, (state, mark) => (state.latestExecutionPayloadHeader.gasLimit = mark), value);
  const state = decodeState(config, bytes);
  expect(bytes.equals(state.serialize())).toBe(true);
  expect(processSlots(state, 8).latestExecutionPayloadBid.gasLimit).toBe(value);
});

test.each([
  ["balances[5], of validator 5,", genesis, (state, mark) => state.balances.set(5, mark)],
  ["balances[31], of validator 31,", gloas, (state, mark) => state.balances.set(31, mark)],
  ["validators[7].exit_epoch, of validator 7,", gloas, (state, mark) => (state.validators.get(7).exitEpoch = mark)],
  ["inactivity_scores[0], of validator 0,", genesis, (state, mark) => state.inactivityScores.set(0, mark)],
  ["slashings[2]", genesis, (state, mark) => state.slashings.set(2, mark)],
  ["next_withdrawal_index", gloas, (state, mark) => (state.nextWithdrawalIndex = mark)],
  [
    "latest_execution_payload_header.block_number",
    genesis,
    (state, mark) => (state.latestExecutionPayloadHeader.blockNumber = mark),
  ],
  [
    "builder_pending_payments[3].withdrawal.amount",
    gloas,
    (state, mark) => (state.builderPendingPayments.get(3).withdrawal.amount = mark),
  ],
  ["ptc_window[2][1]", gloas, (state, mark) => state.ptcWindow.get(2).set(1, mark)],
])("a state whose %s is 2^53 is refused by name", (field, base, place) => {
  expect(() => decodeState(config, stateWith(base, place, 2n ** 53n))).toThrow(`its ${field} is 9007199254740992,`);
});

test("the largest exact balance is taken, and the largest uint64 is not mistaken for FAR_FUTURE_EPOCH", () => {
  const withBalance = (value) =>
    decodeState(
      config,
      stateWith(genesis, (state, mark) => state.balances.set(5, mark), value),
    );
  expect(withBalance(2n ** 53n - 1n).balances.get(5)).toBe(Number.MAX_SAFE_INTEGER);
  expect(() => withBalance(2n ** 64n - 1n)).toThrow("is 18446744073709551615,");
});
