import { once } from "node:events";
import { connect, createServer } from "node:net";

/** A TCP proxy on loopback in front of a test's own server, which fails as networks do. Declare it with `await using`. */
export async function startLink(serverUrl) {
  const url = new URL(serverUrl);
  const target = { host: url.hostname, port: Number(url.port) };
  const pairs = new Set();
  const proxy = createServer((near) => {
    if (link.state === "refusing") return ++link.refusals && near.resetAndDestroy();
    const pair = { near, far: connect(target), isSilent: link.state === "silent" };
    pairs.add(pair);
    for (const [from, to] of [
      [near, pair.far],
      [pair.far, near],
    ]) {
      from.allowHalfOpen = true;
      from.setNoDelay().on("error", () => {});
      from.on("data", (data) => pair.isSilent || to.write(data));
      from.on("end", () => pair.isSilent || to.end());
      from.on("close", () => {
        if (!pair.isSilent) to.end();
        if (to.destroyed) pairs.delete(pair);
      });
    }
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  url.port = proxy.address().port;

  const link = {
    url: url.href,
    /** What becomes of new connections: "open", "refusing" or "silent". */
    state: "open",
    refusals: 0,
    /** The chosen connections stay open for ever, and carry nothing, as behind a firewall that has forgotten them. */
    silence(choose = (all) => all) {
      for (const pair of choose([...pairs].filter(({ isSilent }) => !isSilent))) pair.isSilent = true;
    },
    /** Breaks the connections that are not silent. */
    cut() {
      for (const { near, far, isSilent } of pairs) if (!isSilent) for (const socket of [near, far]) socket.destroy();
    },
    async [Symbol.asyncDispose]() {
      for (const { near, far } of pairs) for (const socket of [near, far]) socket.destroy();
      await once(proxy.close(), "close");
    },
  };
  return link;
}
