import { ContainerType, ListCompositeType } from "@chainsafe/ssz";
import { ssz } from "@lodestar/types";

const { SignedBeaconBlock, BeaconBlock, BeaconBlockBody } = ssz.fulu;
const { ExecutionRequests, DepositRequest } = ssz.electra;

/** Gloas sets no limit, but no message has room for this many. */
const deposits = new ListCompositeType(DepositRequest, 2 ** 20);
const executionRequests = new ContainerType({ ...ExecutionRequests.fields, deposits });
const body = new ContainerType({ ...BeaconBlockBody.fields, executionRequests });

/**
 * How a Gloas block reaches the workers: in Fulu's layout, which no longer changes. It has the empty payload, its
 * bid's blob commitments, and the requests that it applies, which are those of its parent's payload.
 */
export const FlatBlock = new ContainerType({
  ...SignedBeaconBlock.fields,
  message: new ContainerType({ ...BeaconBlock.fields, body }),
});
