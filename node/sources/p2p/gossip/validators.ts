import { ForkSeq } from "@lodestar/params";
import { findInvalidSignatureSet } from "../../../keys/verifier.ts";
import { BidValidator } from "./bids.ts";
import { Duties } from "./duties.ts";
import { OperationValidator } from "./operations.ts";
import { PayloadValidator } from "./payloads.ts";
import { ProposalValidator, type ValidatorDependencies } from "./proposals.ts";
import { SignatureQueue } from "./signature-queue.ts";
import type { TopicKind } from "./topics.ts";
import type { Validator } from "./verdict.ts";
import { VoteValidator } from "./votes.ts";

export function createValidators(given: Omit<ValidatorDependencies, "duties" | "signatures">) {
  const { chain } = given;
  const signatures = new SignatureQueue(async (sets) => (await findInvalidSignatureSet(chain.headState(), sets)) < 0);
  const dependencies = { ...given, signatures, duties: new Duties(chain) };
  const proposals = new ProposalValidator(dependencies);
  const payloads = new PayloadValidator(dependencies);
  const bids = new BidValidator(dependencies);
  const votes = new VoteValidator(dependencies);
  const operations = new OperationValidator(dependencies);
  const validators: Record<TopicKind, Validator> = {
    beacon_block: (message) => proposals.block(message),
    blob_sidecar: (message) => proposals.sidecar("blob", message),
    data_column_sidecar: (message) =>
      message.topic.fork >= ForkSeq.gloas ? payloads.column(message) : proposals.sidecar("data_column", message),
    execution_payload: (message) => payloads.envelope(message),
    payload_attestation_message: (message) => payloads.vote(message),
    execution_payload_bid: (message) => bids.bid(message),
    proposer_preferences: (message) => bids.preferences(message),
    beacon_aggregate_and_proof: (message) => votes.aggregate(message),
    beacon_attestation: (message) => votes.attestation(message),
    voluntary_exit: (message) => operations.exit(message),
    proposer_slashing: (message) => operations.proposerSlashing(message),
    attester_slashing: (message) => operations.attesterSlashing(message),
    bls_to_execution_change: (message) => operations.blsChange(message),
  };
  return { validators, votes };
}
