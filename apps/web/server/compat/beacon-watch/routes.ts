import type { Epoch, SlotRange } from "../../../../../core/chain/units.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import type { ValidatorId } from "../../../shared/ids.ts";
import { findValidator } from "../../api/common/validator-lookup.ts";
import { readSnapshot } from "../../db/database.ts";
import { markEpochsFinal } from "../../db/finality.ts";
import type { ApiContext, Route } from "../../http/route.ts";
import { streamJson, streamText } from "../../http/streaming.ts";
import * as blocks from "./blocks.ts";
import * as clients from "./clients.ts";
import { registryStream } from "./registry.ts";
import {
  type BlockId,
  type ParticipationFlag,
  parseBlock,
  parseNumber,
  parseValidator,
  parseVote,
  WatchError,
} from "./request.ts";
import { describeValidator } from "./shapes.ts";
import * as votes from "./votes.ts";

type Parse<Inputs extends unknown[]> = (parameters: Record<string, string>, query: URLSearchParams) => [...Inputs];
type Answer = object | null;

const nothing: Parse<[]> = () => [];
const aBlock: Parse<[BlockId]> = ({ block }) => [parseBlock(block)];
const aValidator: Parse<[ValidatorId]> = ({ validator }) => [parseValidator(validator)];
const aMiss: Parse<[ParticipationFlag, Epoch]> = ({ vote, epoch }) => [parseVote(vote), parseNumber(epoch)];

const aRange: Parse<[SlotRange]> = (_, query) => {
  const [firstSlot, lastSlot] = [parseNumber(query.get("start_slot")), parseNumber(query.get("end_slot"))];
  if (firstSlot > lastSlot) throw new WatchError(400);
  return [{ firstSlot, lastSlot }];
};

function respond(c: ApiContext, answer: Answer): Promise<Response> | Response {
  if (answer && Symbol.asyncIterator in answer) return streamText(c, answer as AsyncGenerator<string>);
  return answer && Symbol.iterator in answer ? streamJson(c, answer) : c.json(answer);
}

/** `unindexed` is the answer while the index is empty. Without one, that is a 404. */
function route<Inputs extends unknown[]>(
  path: string,
  summary: string,
  { cost = 1, unindexed }: { cost?: number; unindexed?: Answer },
  parse: Parse<Inputs>,
  read: (view: IndexView, ...inputs: Inputs) => Promise<Answer>,
): Route {
  const answerFrom = (view: IndexView | null, inputs: Inputs) => {
    if (view) return read(view, ...inputs);
    if (unindexed === undefined) throw new WatchError(404, "The chain is not indexed");
    return unindexed;
  };
  return {
    method: "GET",
    path: `/v1${path}`,
    summary,
    cost,
    async handler(c) {
      const inputs = parse(c.req.param(), new URL(c.req.url).searchParams);
      return respond(c, await readSnapshot(async (view) => answerFrom(view, inputs)));
    },
  };
}

const LOOKUP = { unindexed: null };
const RANGE = { cost: 2, unindexed: [] };
const SCAN = { cost: 20 };
const MISSED = "/validators/missed/{vote}/{epoch}";
const MISSED_BY_CLIENT = "/clients/missed/{vote}/{epoch}";

/** beacon.watch's API, as docs/watch-api.md describes it. */
export const watchRoutes: Route[] = [
  route("/slots", "Slots from start_slot to end_slot", RANGE, aRange, async (view, range) =>
    blocks.readSlots(view, await blocks.admitRange(view, range)),
  ),
  route("/slots/{slot}", "A slot", LOOKUP, ({ slot }) => [parseNumber(slot)], blocks.readSlot),
  route("/slots/lowest", "The first slot", LOOKUP, nothing, (view) =>
    blocks.readSlot(view, view.coverage.blocks[0]?.firstSlot),
  ),
  route("/slots/highest", "The head's slot", LOOKUP, nothing, (view) => blocks.readSlot(view, view.head.slot)),
  route("/slots/{block}/block", "A slot's block", LOOKUP, aBlock, blocks.readNamedBlock),

  route("/blocks", "Blocks from start_slot to end_slot", RANGE, aRange, async (view, range) => {
    const { firstSlot, lastSlot } = await blocks.admitRange(view, range);
    return blocks.readBlocks(view, { slot: { gte: firstSlot, lte: lastSlot } }, "desc");
  }),
  route("/blocks/{block}", "A canonical block", LOOKUP, aBlock, blocks.readNamedBlock),
  route("/blocks/lowest", "The first block", LOOKUP, nothing, (view) => blocks.readBlock(view, {}, "asc")),
  route("/blocks/highest", "The head block", LOOKUP, nothing, (view) => blocks.readBlock(view, {}, "desc")),
  route("/blocks/{block}/previous", "The block before", LOOKUP, aBlock, blocks.readPrevious),
  route("/blocks/{block}/next", "The block after", LOOKUP, aBlock, blocks.readNext),
  route("/blocks/{block}/proposer", "A block's proposer and graffiti", LOOKUP, aBlock, blocks.readProposer),
  route("/blocks/{block}/rewards", "What a block paid its proposer", LOOKUP, aBlock, blocks.readRewards),
  route(
    "/blocks/{block}/packing",
    "The votes that a block included",
    { ...LOOKUP, cost: 5 },
    aBlock,
    blocks.readWatchPacking,
  ),
  route(
    "/blocks/{block}/blockprint",
    "The client that a block's graffiti names",
    LOOKUP,
    aBlock,
    blocks.readBlockprint,
  ),

  route("/validators/{validator}", "A validator", LOOKUP, aValidator, async (view, id) => {
    const validator = await findValidator(view, id);
    return validator && describeValidator(validator, view.spec.epochOf(view.head.slot));
  }),
  route("/validators/all", "Every validator", { ...SCAN, unindexed: [] }, nothing, registryStream),
  route(
    "/validators/{validator}/latest_proposal",
    "A validator's latest block",
    { unindexed: {} },
    aValidator,
    votes.readLatestProposal,
  ),
  route(
    "/validators/{validator}/attestation/{epoch}",
    "A validator's vote",
    LOOKUP,
    ({ validator, epoch }) => [parseValidator(validator), parseNumber(epoch)],
    votes.readAttestation,
  ),
  route(
    "/validators/all/attestation/{epoch}",
    "Imperfect votes",
    SCAN,
    ({ epoch }) => [parseNumber(epoch)],
    votes.readSuboptimal,
  ),
  route(MISSED, "Who missed a vote", SCAN, aMiss, (view, vote, epoch) => {
    markEpochsFinal(view, epoch);
    return votes.readMissed(view, vote, epoch);
  }),
  route(`${MISSED}/graffiti`, "Misses by graffiti", SCAN, aMiss, votes.readMissedByGraffiti),

  route("/clients", "Validators by the client that their graffiti names", SCAN, nothing, clients.readClients),
  route("/clients/percentages", "The same, in percent", { ...SCAN, unindexed: {} }, nothing, clients.readClientShares),
  route(MISSED_BY_CLIENT, "Misses by client", SCAN, aMiss, clients.readMissesByClient),
  route(`${MISSED_BY_CLIENT}/percentages`, "The same, of each client's validators", SCAN, aMiss, clients.readMissRates),
  route(`${MISSED_BY_CLIENT}/percentages/relative`, "The same, of all misses", SCAN, aMiss, clients.readSharesOfMisses),
];
