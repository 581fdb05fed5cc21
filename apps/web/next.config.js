import { fileURLToPath } from "node:url";

/** @type {import("next").NextConfig} */
export default {
  turbopack: { root: fileURLToPath(new URL("../..", import.meta.url)) },
  // `npm run typecheck` does this, which keeps it off the path of a first start.
  typescript: { ignoreBuildErrors: true },
  poweredByHeader: false,
  agentRules: false,
  images: { unoptimized: true },
  // Browsers ask for it wherever they find no icon's link: on a JSON reply, and while a page replaces its metadata.
  rewrites: async () => [{ source: "/favicon.ico", destination: "/icon.svg" }],
  experimental: {
    // The installation may be read-only.
    isrFlushToDisk: false,
    turbopackFileSystemCacheForBuild: false,
  },
};
