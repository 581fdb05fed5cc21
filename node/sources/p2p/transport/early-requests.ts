import type { Stream, StreamMuxer, StreamMuxerFactory } from "@libp2p/interface";

type Muxer = StreamMuxer & { onRemoteStream(stream: Stream): void };

/**
 * go-libp2p, and so Prysm, sends a request and closes its side without waiting for the protocol to be agreed. If all of
 * that arrives at once, js-libp2p reads the stream to its end while negotiating, fails to put the request back on a
 * stream that has ended, and resets it. This lets it put the request back.
 */
export function withEarlyRequests(create: () => StreamMuxerFactory): () => StreamMuxerFactory {
  return () => {
    const factory = create();
    const createMuxer = factory.createStreamMuxer.bind(factory);
    factory.createStreamMuxer = (connection) => {
      const muxer = createMuxer(connection) as Muxer;
      const accept = muxer.onRemoteStream.bind(muxer);
      muxer.onRemoteStream = (stream) => accept(reopening(stream));
      return muxer;
    };
    return factory;
  };
}

/** Makes an ended stream readable again when bytes are put back. It ends once more when they have been read. */
function reopening(stream: Stream): Stream {
  const putBack = stream.unshift.bind(stream);
  stream.unshift = (data) => {
    if (stream.status === "open" && stream.readStatus === "closed") stream.readStatus = "readable";
    putBack(data);
  };
  return stream;
}
