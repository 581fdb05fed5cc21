import { COMPOUNDING_WITHDRAWAL_PREFIX, ETH1_ADDRESS_WITHDRAWAL_PREFIX } from "@lodestar/params";
import { type gloas, type Slot, ssz } from "@lodestar/types";
import { builderAddress, builderDeposit, builderKeyNumber } from "./builders.ts";
import type { Context } from "./context.ts";
import { initialCredentials, withdrawalAddress } from "./credentials.ts";
import { signedDepositData } from "./deposit-data.ts";
import { interopPubkey } from "./keys.ts";
import { depositRequestsThrough, isRequest } from "./operations.ts";
import { countOccurrences } from "./scenario.ts";

/**
 * The requests in the Gloas payload at `slot`. The next block has to repeat them from a later state, so they follow
 * from the schedule alone, and name genesis validators whatever has become of them.
 */
export function payloadRequests(context: Context, parentSlot: Slot, slot: Slot): gloas.ExecutionRequests {
  const { scenario, keys } = context;
  const requests = ssz.gloas.ExecutionRequests.defaultValue();
  const nextDepositIndex = () => depositRequestsThrough(context, parentSlot) + requests.deposits.length;
  const deposit = (keyNumber: number, amount: number) =>
    requests.deposits.push({ ...signedDepositData(context, keyNumber, amount), index: BigInt(nextDepositIndex()) });

  for (const operation of scenario.operations.filter(isRequest)) {
    if (countOccurrences(operation, parentSlot + 1, slot) === 0) continue;
    const compounds = operation.kind === "partialWithdrawalRequest" || operation.kind === "topUpRequest";
    const subject = operation.validator ?? draw(context, slot, compounds);
    const [sourceAddress, pubkey] = [withdrawalAddress(context, subject), interopPubkey(subject)];
    switch (operation.kind) {
      case "depositRequest":
        deposit(keys.keyNumberOfDeposit(nextDepositIndex()), operation.amount);
        break;
      case "topUpRequest":
        deposit(subject, operation.amount);
        break;
      case "exitRequest":
      case "partialWithdrawalRequest": {
        const amount = BigInt("amount" in operation ? operation.amount : 0);
        requests.withdrawals.push({ sourceAddress, validatorPubkey: pubkey, amount });
        break;
      }
      case "switchToCompounding":
      case "consolidation": {
        const target = operation.kind === "consolidation" ? (operation.target ?? draw(context, slot, true)) : subject;
        requests.consolidations.push({ sourceAddress, sourcePubkey: pubkey, targetPubkey: interopPubkey(target) });
        break;
      }
      case "builderDeposit":
        requests.builderDeposits.push(builderDeposit(context, operation, "builders"));
        break;
      case "builderExit":
        requests.builderExits.push({
          sourceAddress: builderAddress(context, operation.builder),
          pubkey: interopPubkey(builderKeyNumber(operation.builder)),
        });
    }
  }
  return requests;
}

/** A genesis validator that started with compounding credentials, or with an ordinary address, if any did. */
function draw(context: Context, slot: Slot, compounds: boolean): number {
  const { random, genesisValidators } = context;
  const prefix = compounds ? COMPOUNDING_WITHDRAWAL_PREFIX : ETH1_ADDRESS_WITHDRAWAL_PREFIX;
  const start = random.below(genesisValidators, "requester", slot);
  for (let offset = 0; offset < genesisValidators; offset++) {
    const validator = (start + offset) % genesisValidators;
    if (initialCredentials(context, validator)[0] === prefix) return validator;
  }
  return start;
}
