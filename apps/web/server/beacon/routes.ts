import { type IndexView, readIndex } from "@core/index/view.ts";
import { getHTTPStatusCodeFromError } from "@trpc/server/http";
import { database } from "../database.ts";
import { doesNotExist, publicError, requireView } from "../errors.ts";
import { parsePointId, parseUint64, type ValidatorId } from "../ids.ts";
import { validatorBalances } from "./balances.ts";
import { proposerDuties } from "./duties.ts";
import { blockHeader } from "./header.ts";
import { jsonStream } from "./json-stream.ts";
import { parseOrRefuse, readValidatorIds } from "./request.ts";
import { attestationRewards, proposerRewards, syncCommitteeRewards } from "./rewards.ts";

interface Route {
  methods: readonly string[];
  pattern: RegExp;
  answer(request: Request, parameter: string): Promise<object>;
}

const PARAMETERS = {
  block: (text: string) => parseOrRefuse(parsePointId, "block ID", text),
  state: (text: string) => parseOrRefuse(parsePointId, "state ID", text),
  epoch: (text: string) => parseOrRefuse(parseUint64, "epoch", text),
};

/** The whole request is read and checked before a connection is taken, so a slow client holds none. */
function route<Id>(
  methods: readonly string[],
  path: string,
  parse: (text: string) => Id,
  read: (view: IndexView, id: Id, validators: ValidatorId[]) => Promise<object>,
): Route {
  return {
    methods,
    pattern: new RegExp(`^${path.replace(/\{\w+\}/, "([^/]+)")}$`),
    async answer(request, parameter) {
      const id = parse(parameter);
      const validators = methods.includes("POST") ? await readValidatorIds(request) : [];
      return readIndex(database(), (view) => read(requireView(view), id, validators));
    },
  };
}

const ROUTES = [
  route(["GET"], "/eth/v1/beacon/headers/{block_id}", PARAMETERS.block, blockHeader),
  route(["GET"], "/eth/v1/beacon/rewards/blocks/{block_id}", PARAMETERS.block, proposerRewards),
  route(["POST"], "/eth/v1/beacon/rewards/sync_committee/{block_id}", PARAMETERS.block, syncCommitteeRewards),
  route(["POST"], "/eth/v1/beacon/rewards/attestations/{epoch}", PARAMETERS.epoch, attestationRewards),
  route(["GET", "POST"], "/eth/v1/beacon/states/{state_id}/validator_balances", PARAMETERS.state, validatorBalances),
  route(["GET"], "/eth/v1/validator/duties/proposer/{epoch}", PARAMETERS.epoch, proposerDuties),
];

function errorResponse(code: number, message: string, headers?: HeadersInit): Response {
  return Response.json({ code, message }, { status: code, headers });
}

async function dispatch(request: Request): Promise<Response> {
  const { pathname } = new URL(request.url);
  for (const { methods, pattern, answer } of ROUTES) {
    const parameter = pattern.exec(pathname)?.[1];
    if (parameter === undefined) continue;
    if (!methods.includes(request.method === "HEAD" ? "GET" : request.method)) {
      return errorResponse(405, `This route takes ${methods.join(" or ")}`, { allow: methods.join(", ") });
    }
    const body = jsonStream(await answer(request, parameter));
    return new Response(body, { headers: { "content-type": "application/json" } });
  }
  throw doesNotExist("slotwatch does not serve this Beacon API route");
}

export async function serveBeaconApi(request: Request): Promise<Response> {
  try {
    return await dispatch(request);
  } catch (thrown) {
    const error = publicError(thrown);
    return errorResponse(getHTTPStatusCodeFromError(error), error.message);
  }
}
