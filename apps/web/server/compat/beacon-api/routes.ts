import type { IndexView } from "../../../../../core/index/view.ts";
import { parsePointId, parseUint64, type ValidatorId } from "../../../shared/ids.ts";
import { readSnapshot } from "../../db/database.ts";
import { requireView } from "../../http/errors.ts";
import type { Route } from "../../http/route.ts";
import { streamJson } from "../../http/streaming.ts";
import { validatorBalances } from "./balances.ts";
import { proposerDuties } from "./duties.ts";
import { refuseSsz } from "./formats.ts";
import { blockHeader } from "./header.ts";
import { parseOrRefuse, readValidatorIds } from "./request.ts";
import { attestationRewards, proposerRewards, syncCommitteeRewards } from "./rewards.ts";

const block = (text: string) => parseOrRefuse(parsePointId, "block ID", text);
const state = (text: string) => parseOrRefuse(parsePointId, "state ID", text);
const epoch = (text: string) => parseOrRefuse(parseUint64, "epoch", text);

/** Each route has one parameter, and those that take POST also a list of validators. */
function route<Id>(
  methods: readonly ("GET" | "POST")[],
  path: string,
  parse: (text: string) => Id,
  read: (view: IndexView | null, id: Id, validators: ValidatorId[]) => Promise<object>,
  about: Pick<Route, "summary" | "cost">,
): Route[] {
  const handler: Route["handler"] = async (c) => {
    const id = parse(Object.values(c.req.param()).join());
    const validators = methods.includes("POST") ? await readValidatorIds(c.req.raw) : [];
    const body = await readSnapshot((view) => read(view, id, validators));
    return streamJson(c, body);
  };
  return methods.map((method) => ({ method, path, ...about, checkHeaders: refuseSsz, handler }));
}

function indexed<Rest extends unknown[]>(read: (view: IndexView, ...rest: Rest) => Promise<object>) {
  return (view: IndexView | null, ...rest: Rest) => read(requireView(view), ...rest);
}

export const beaconRoutes: Route[] = [
  route(["GET"], "/eth/v1/beacon/headers/{block_id}", block, indexed(blockHeader), {
    summary: "A block's header",
    cost: 1,
  }),
  route(["GET"], "/eth/v1/beacon/rewards/blocks/{block_id}", block, indexed(proposerRewards), {
    summary: "What a block earned its proposer",
    cost: 1,
  }),
  route(["POST"], "/eth/v1/beacon/rewards/sync_committee/{block_id}", block, indexed(syncCommitteeRewards), {
    summary: "A block's sync committee rewards, as applied and with seats summed",
    cost: 5,
  }),
  route(["POST"], "/eth/v1/beacon/rewards/attestations/{epoch}", epoch, indexed(attestationRewards), {
    summary: "An epoch's attestation rewards, actual and ideal",
    cost: 5,
  }),
  route(["GET", "POST"], "/eth/v1/beacon/states/{state_id}/validator_balances", state, indexed(validatorBalances), {
    summary: "Balances after a slot's block",
    cost: 5,
  }),
  route(["GET"], "/eth/v1/validator/duties/proposer/{epoch}", epoch, proposerDuties, {
    summary: "An epoch's proposers, of missed slots too",
    cost: 2,
  }),
].flat();
