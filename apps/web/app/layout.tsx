import type { Metadata } from "next";
import { cookies } from "next/headers";
import type { ReactNode } from "react";
import { NodeWarnings, UnexplainedWarning } from "../ui/chain/coverage.tsx";
import { CurrencyProvider } from "../ui/currency.tsx";
import { Footer } from "../ui/frame/footer.tsx";
import { Header } from "../ui/frame/header.tsx";
import { Sidebar } from "../ui/frame/sidebar.tsx";
import { parseTheme, THEME_COOKIE } from "../ui/frame/theme.ts";
import { frameStatus } from "../ui/page-data.ts";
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
  const theme = parseTheme((await cookies()).get(THEME_COOKIE)?.value);
  return (
    <html lang="en" data-theme={theme}>
      <body className="bg-paper text-sm text-ink tabular-nums antialiased lg:pl-52">
        <a href="#content" className="button fixed top-2 left-2 z-50 not-focus:-top-20">
          Skip to content
        </a>
        <Sidebar network={status?.network?.name} hidden={status?.collations ? [] : ["/shards"]} />
        <div className="flex min-h-screen flex-col">
          <Header demo={status?.demo ?? false} theme={theme} />
          <main id="content" className="mx-auto w-full max-w-7xl flex-1 space-y-7 px-4 pt-6 pb-12 sm:px-6">
            <CurrencyProvider currency={status?.network?.currency ?? ""}>
              {status && <NodeWarnings {...status} />}
              <UnexplainedWarning count={status?.unexplained_entries ?? 0} of="this chain" />
              {children}
            </CurrencyProvider>
          </main>
          <Footer network={status?.network ?? null} />
        </div>
      </body>
    </html>
  );
}
