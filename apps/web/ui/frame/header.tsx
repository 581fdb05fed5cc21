import { Menu } from "lucide-react";
import { SearchBox } from "./search-box.tsx";
import { MENU_ID } from "./sections.ts";
import type { Theme } from "./theme.ts";
import { ThemeSwitch } from "./theme-switch.tsx";
import { Wordmark } from "./wordmark.tsx";

export function Header({ demo, theme }: { demo: boolean; theme: Theme }) {
  return (
    <header className="top-0 z-20 border-b border-rule bg-sheet sm:sticky">
      {demo && (
        <p className="border-b border-rule bg-amber/10 px-4 py-1 text-center text-xs text-caution">
          <strong className="font-semibold">Demo chain.</strong> These validators and their stake are made up.
        </p>
      )}
      <div className="mx-auto flex max-w-7xl flex-wrap items-center gap-x-4 gap-y-2.5 px-4 py-2.5 sm:px-6">
        <div className="flex items-center gap-3 lg:hidden">
          <button type="button" popoverTarget={MENU_ID} aria-label="Menu" className="button px-2.5">
            <Menu className="size-4" />
          </button>
          <Wordmark />
        </div>
        <SearchBox />
        <ThemeSwitch initial={theme} />
      </div>
    </header>
  );
}
