import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import solc from "solc";
import { createTestClient, http, publicActions, walletActions } from "viem";
import { waitFor } from "../support/slotwatch.ts";

function compile() {
  const sources = { "Manager.sol": { content: readFileSync(new URL("Manager.sol", import.meta.url), "utf8") } };
  const settings = {
    viaIR: true,
    optimizer: { enabled: true },
    outputSelection: { "*": { "*": ["abi", "evm.bytecode.object"] } },
  };
  const { contracts, errors } = JSON.parse(solc.compile(JSON.stringify({ language: "Solidity", sources, settings })));
  if (!contracts) throw new Error(JSON.stringify(errors));
  const { abi, evm } = contracts["Manager.sol"].Manager;
  return { abi, bytecode: `0x${evm.bytecode.object}` };
}

/** A new chain on loopback, which `cleanup` ends. The contract is in block 1, and each call to it is a block. */
export async function startAnvil(cleanup) {
  const child = spawn("node_modules/.bin/anvil", ["--host", "127.0.0.1", "--port", "0", "--accounts", "1"]);
  const exited = once(child, "exit");
  cleanup.defer(() => child.kill() && exited);
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (text) => {
      output += text;
    });
  }
  const { abi, bytecode } = compile();
  const host = await waitFor("anvil to listen", () => {
    if (child.exitCode !== null) throw new Error(`anvil ended early: ${output}`);
    return /Listening on (\S+)\n/.exec(output)?.[1];
  });
  const url = `http://${host}`;
  const client = createTestClient({ mode: "anvil", transport: http(url, { timeout: 60_000 }) })
    .extend(publicActions)
    .extend(walletActions);
  const [account] = await client.getAddresses();
  const sender = { account, abi, chain: null, gas: 5_000_000n };
  const mined = (hash) =>
    waitFor("a receipt", () => client.getTransactionReceipt({ hash }).catch(() => null), { intervalMs: 5 });
  const { contractAddress: address } = await mined(await client.deployContract({ ...sender, bytecode }));
  return {
    url,
    address,
    account: account.toLowerCase(),
    call: async (functionName, ...args) =>
      mined(await client.writeContract({ ...sender, address, functionName, args })),
    mine: (blocks) => client.mine({ blocks }),
    /** Returns the function that revokes all blocks after the present one. */
    async mark() {
      const id = await client.snapshot();
      return () => client.revert({ id });
    },
  };
}

export const SECRETS = ["s3cret-password", "0123456789abcdef", "query-key"];

/**
 * Stands before anvil as a hosted provider does, with secrets in its URL. `answer` may reply in anvil's place: with
 * `{result}` or `{error}`, with a `status` and any `text`, or with "hang" or "drop".
 */
export async function startProvider(upstream) {
  const provider = { answer: null, requests: [], url: "", close: () => server.close().closeAllConnections() };
  const server = createServer(async (request, response) => {
    const call = await json(request);
    provider.requests.push({ ...call, path: request.url, authorization: request.headers.authorization });
    const forward = async (changes) => {
      const headers = { "content-type": "application/json" };
      return (await fetch(upstream, { method: "POST", headers, body: JSON.stringify({ ...call, ...changes }) })).json();
    };
    const reply = (await provider.answer?.(call, forward)) ?? (await forward().catch(() => "drop"));
    if (reply === "drop") return response.destroy();
    if (reply === "hang") return;
    const { status = 200, headers, text, ...body } = reply;
    response.writeHead(status, headers).end(text ?? JSON.stringify({ jsonrpc: "2.0", id: call.id, ...body }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  provider.url = `http://someone:${SECRETS[0]}@127.0.0.1:${server.address().port}/v3/${SECRETS[1]}?key=${SECRETS[2]}`;
  return provider;
}
