import { fileURLToPath } from "node:url";

/** @type {import("next").NextConfig} */
export default {
  turbopack: { root: fileURLToPath(new URL("../..", import.meta.url)) },
  // `npm run typecheck` does this, which keeps it off the path of a first start.
  typescript: { ignoreBuildErrors: true },
  poweredByHeader: false,
  agentRules: false,
  images: { unoptimized: true },
  experimental: {
    // The installation may be read-only.
    isrFlushToDisk: false,
    turbopackFileSystemCacheForBuild: false,
  },
};
