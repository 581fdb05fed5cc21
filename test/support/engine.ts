import { createHmac, hash } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { ENGINE_CLIENTS } from "./client-habits.ts";
import { scratchDir } from "./scratch.ts";

const data = (bytes) =>
  z.string().regex(new RegExp(bytes === undefined ? "^0x([0-9a-f]{2})*$" : `^0x[0-9a-f]{${2 * bytes}}$`));
const quantity = z.string().regex(/^0x(0|[1-9a-f][0-9a-f]*)$/);
const fields = (type, names) => Object.fromEntries(names.split(" ").map((name) => [name, type]));

const payloadV1 = z.strictObject({
  ...fields(data(32), "parentHash stateRoot receiptsRoot prevRandao blockHash"),
  ...fields(quantity, "blockNumber gasLimit gasUsed timestamp baseFeePerGas"),
  ...{ feeRecipient: data(20), logsBloom: data(256), extraData: data(), transactions: z.array(data()) },
});
const payloadV2 = payloadV1.extend({
  withdrawals: z.array(z.strictObject({ ...fields(quantity, "index validatorIndex amount"), address: data(20) })),
});
const payloadV3 = payloadV2.extend(fields(quantity, "blobGasUsed excessBlobGas"));
const payloadV4 = payloadV3.extend({ blockAccessList: data(), slotNumber: quantity });
const blobHashes = z.array(data(32).startsWith("0x01"));
/** The bytes of one request of each type. Types ascend, and none is empty. */
const REQUEST_BYTES = [192, 76, 116, 184, 68];
const requests = z
  .array(data())
  .refine((list) =>
    list.every(
      (item, index) =>
        item.length > 4 &&
        ((item.length - 4) / 2) % REQUEST_BYTES[Number(item.slice(0, 4))] === 0 &&
        item.slice(0, 4) > (list[index - 1]?.slice(0, 4) ?? ""),
    ),
  );
const forkchoice = z.tuple([
  z.strictObject(fields(data(32), "headBlockHash safeBlockHash finalizedBlockHash")),
  z.null(),
]);
const PARAMS = {
  eth_chainId: z.tuple([]),
  engine_exchangeCapabilities: z.tuple([z.array(z.string())]),
  engine_newPayloadV1: z.tuple([payloadV1]),
  engine_newPayloadV2: z.tuple([payloadV2]),
  engine_newPayloadV3: z.tuple([payloadV3, blobHashes, data(32)]),
  engine_newPayloadV4: z.tuple([payloadV3, blobHashes, data(32), requests]),
  engine_newPayloadV5: z.tuple([payloadV4, blobHashes, data(32), requests]),
  engine_forkchoiceUpdatedV4: forkchoice,
  ...fields(forkchoice, "engine_forkchoiceUpdatedV1 engine_forkchoiceUpdatedV2 engine_forkchoiceUpdatedV3"),
};

/**
 * An execution engine on loopback that holds its callers to the Engine API: the JWT, and each method's exact fields.
 * It executes nothing. A payload is invalid if it, or an ancestor, is in `invalid`. Its properties may be set at any time.
 */
export async function startEngine(settings = {}) {
  const parents = new Map();
  const secret = hash("sha256", "a secret for tests", "buffer");
  const jwtFile = join(scratchDir(), "jwt.hex");
  writeFileSync(jwtFile, `0x${secret.toString("hex")}\r\n`);

  const server = createServer(async (request, response) => {
    const { id, method, params } = JSON.parse(Buffer.concat(await request.toArray()));
    while (engine.hangs && !request.socket.destroyed) await sleep(20);
    if (engine.offline || request.socket.destroyed) return request.socket.destroy();
    if (engine.refusesHost) return response.writeHead(403).end('{"message":"Host not authorized."}');
    if (engine.refusesJwt || !isAuthentic(request.headers.authorization))
      return response.writeHead(401).end("bad token");
    const isWellFormed = PARAMS[method]?.safeParse(params).success;
    engine.calls.push({ method, params, isWellFormed });
    response
      .writeHead(200, { "content-type": "application/json" })
      .end(JSON.stringify({ jsonrpc: "2.0", id, ...reply(method, params[0], isWellFormed) }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}`;

  const engine = {
    ...{
      invalid: new Set(),
      /** A key of ENGINE_CLIENTS, which decides the answer to the payloads in `badAccessLists`, by block hash. */
      client: "besu",
      badAccessLists: new Set(),
      /** Error codes by block hash. */
      payloadErrors: new Map(),
      /** An error code for every payload, such as -38005 from an engine that has not scheduled the fork. */
      payloadError: null,
      forkchoiceError: null,
      /** Those that an outdated engine lacks. */
      unknownMethods: [],
      chainId: 1,
      syncing: false,
      offline: false,
      /** It answers nothing for as long as this is set. */
      hangs: false,
      refusesJwt: false,
      /** As Besu does a Host outside its allowlist. */
      refusesHost: false,
      namesLatestValid: true,
      calls: [],
      ...settings,
    },
    settings: { url, jwtSecret: `0x${secret.toString("hex")}` },
    flags: ["--execution-endpoint", url, "--execution-jwt", jwtFile],
    [Symbol.dispose]: () => server.close().closeAllConnections(),
  };

  function reply(method, first, isWellFormed) {
    const error = (code) => ({ error: { code, message: "Refused" } });
    const methods = Object.keys(PARAMS).filter((name) => !engine.unknownMethods.includes(name));
    if (!methods.includes(method)) return error(-32601);
    if (!isWellFormed) return error(-32602);
    if (method === "eth_chainId") return { result: `0x${engine.chainId.toString(16)}` };
    if (method === "engine_exchangeCapabilities") return { result: methods.filter((name) => /V\d$/.test(name)) };
    const isPayload = method.includes("newPayload");
    const code = isPayload
      ? (engine.payloadError ?? engine.payloadErrors.get(first.blockHash))
      : engine.forkchoiceError;
    if (code) return error(code);
    if (first.blockAccessList && engine.badAccessLists.has(first.blockHash)) return ENGINE_CLIENTS[engine.client];
    return { result: answerTo(method, first) };
  }

  function isAuthentic(authorization = "") {
    const [header, claims, signature] = authorization.replace("Bearer ", "").split(".");
    if (signature !== createHmac("sha256", secret).update(`${header}.${claims}`).digest("base64url")) return false;
    const read = (part) => JSON.parse(Buffer.from(part, "base64url"));
    return read(header).alg === "HS256" && Math.abs(read(claims).iat - Date.now() / 1000) <= 60;
  }

  function answerTo(method, first) {
    if (method.includes("forkchoice")) return { payloadStatus: statusOf(first.headBlockHash), payloadId: null };
    parents.set(first.blockHash, first.parentHash);
    return statusOf(first.blockHash);
  }

  function statusOf(blockHash) {
    if (engine.syncing) return { status: "SYNCING", latestValidHash: null, validationError: null };
    let firstInvalid;
    for (let ancestor = blockHash; ancestor; ancestor = parents.get(ancestor))
      if (engine.invalid.has(ancestor)) firstInvalid = ancestor;
    if (!firstInvalid) return { status: "VALID", latestValidHash: blockHash, validationError: null };
    return {
      status: "INVALID",
      latestValidHash: engine.namesLatestValid ? parents.get(firstInvalid) : null,
      validationError: "bad state root",
    };
  }

  return engine;
}
