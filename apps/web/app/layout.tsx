import type { Metadata } from "next";
import type { ReactNode } from "react";
import { frameStatus } from "../server/page-data.ts";
import { NodeWarnings, UnexplainedWarning } from "../ui/chain/coverage.tsx";
import { Footer } from "../ui/frame/footer.tsx";
import { Header } from "../ui/frame/header.tsx";
import "./globals.css";

export const dynamic = "force-dynamic";

export async function generateMetadata(): Promise<Metadata> {
  const site = (await frameStatus())?.demo ? "slotwatch demo" : "slotwatch";
  return {
    title: { default: site, template: `%s · ${site}` },
    description: "A beacon-chain explorer that explains every gwei of every validator.",
  };
}

export default async function RootLayout({ children }: { children: ReactNode }) {
  const status = await frameStatus();
  return (
    <html lang="en">
      <body className="flex min-h-screen flex-col bg-paper text-sm text-ink tabular-nums antialiased">
        <Header demo={status?.demo ?? false} />
        <main id="content" className="mx-auto w-full max-w-6xl flex-1 space-y-7 px-4 pt-7 pb-12">
          {status && <NodeWarnings {...status} />}
          <UnexplainedWarning count={status?.unexplained_entries ?? 0} of="this chain" />
          {children}
        </main>
        <Footer network={status?.network ?? null} />
      </body>
    </html>
  );
}
