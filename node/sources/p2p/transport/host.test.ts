import { noise } from "@chainsafe/libp2p-noise";
import { quic } from "@chainsafe/libp2p-quic";
import { yamux } from "@chainsafe/libp2p-yamux";
import { generateKeyPair } from "@libp2p/crypto/keys";
import { mplex } from "@libp2p/mplex";
import { tcp } from "@libp2p/tcp";
import { createLibp2p } from "libp2p";
import { expect, it, onTestFinished } from "vitest";
import { createHost } from "./host.ts";

const line = (text) => String.fromCharCode(text.length + 1).concat(text, "\n");
const readAll = async (stream) => Buffer.concat(await Array.fromAsync(stream, (part) => part.subarray())).toString();

it.each([
  ["mplex", "/tcp/", { transports: [tcp()], streamMuxers: [mplex()] }],
  ["yamux", "/tcp/", { transports: [tcp()], streamMuxers: [yamux()] }],
  ["QUIC", "/quic-v1", { transports: [quic()] }],
])("over %s, a request that is sent and closed before its protocol is agreed is answered", async (_, via, parts) => {
  const host = await createHost({
    privateKey: await generateKeyPair("secp256k1"),
    listen: { addresses: ["127.0.0.1"], port: 0, quicPort: 0 },
    maxConnections: 1,
    gossip: {},
    isBarred: () => false,
  });
  await host.handle("/echo", async (stream) => {
    stream.send(Buffer.from(`you said ${await readAll(stream)}`));
    await stream.close();
  });
  await host.start();
  const client = await createLibp2p({ ...parts, connectionEncrypters: [noise()] });
  onTestFinished(async () => {
    await client.stop();
    await host.stop();
  });

  const connection = await client.dial(host.getMultiaddrs().find((address) => String(address).includes(via)));
  const proposal = line("/multistream/1.0.0") + line("/echo");
  // The first may come while the connection is being set up, which takes another path.
  for (const request of ["one", "two", "three"]) {
    const stream = await connection.muxer.createStream();
    const answer = readAll(stream);
    stream.send(Buffer.from(proposal + request));
    await stream.close();
    expect(await answer).toBe(`${proposal}you said ${request}`);
  }
});
