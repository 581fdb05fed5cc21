import type { Type } from "@chainsafe/ssz";
import type { BeaconConfig } from "@lodestar/config";
import * as lodestar from "@lodestar/state-transition";
import { type gloas, ssz } from "@lodestar/types";

export function computeSigningRoot<T>(type: Type<T>, value: T, domain: Uint8Array): Uint8Array {
  return ssz.phase0.SigningData.hashTreeRoot({ objectRoot: type.hashTreeRoot(value), domain });
}

export function bidSigningRoot(config: BeaconConfig, bid: gloas.ExecutionPayloadBid): Uint8Array {
  return lodestar.getExecutionPayloadBidSigningRoot(config, bid);
}

export function envelopeSigningRoot(config: BeaconConfig, envelope: gloas.ExecutionPayloadEnvelope): Uint8Array {
  return lodestar.getExecutionPayloadEnvelopeSigningRoot(config, envelope);
}

export function payloadAttestationSigningRoot(config: BeaconConfig, data: gloas.PayloadAttestationData): Uint8Array {
  return lodestar.getPayloadAttestationDataSigningRoot(config, data);
}

export function preferencesSigningRoot(config: BeaconConfig, preferences: gloas.ProposerPreferences): Uint8Array {
  return lodestar.getProposerPreferencesSigningRoot(config, preferences);
}
