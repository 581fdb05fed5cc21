import { Link } from "../links.tsx";
import { MainNav } from "./main-nav.tsx";

function Wordmark() {
  return (
    <Link href="/" className="flex items-center gap-2 text-lg font-semibold tracking-tight">
      <svg viewBox="0 0 20 20" className="size-5 text-mark" aria-hidden="true">
        <path fill="currentColor" d="M1 1h8v8H1zM11 1h8v8h-8zM1 11h8v8H1z" />
        <path fill="none" stroke="currentColor" strokeWidth="2" d="M12 12h6v6h-6z" />
      </svg>
      slotwatch
    </Link>
  );
}

function SearchBox() {
  return (
    <search className="w-full md:ml-auto md:w-96">
      <form action="/search" className="flex gap-2">
        <input
          type="search"
          name="q"
          required
          aria-label="Slot, epoch, root, validator index or public key"
          placeholder="Slot, root, validator index or key"
          autoComplete="off"
          spellCheck={false}
          className="control min-w-0 flex-1 bg-paper"
        />
        <button type="submit" className="control hover:border-muted">
          Search
        </button>
      </form>
    </search>
  );
}

export function Header({ demo }: { demo: boolean }) {
  return (
    <header className="border-b border-rule bg-sheet">
      <a href="#content" className="sr-only focus:not-sr-only focus:block focus:p-2">
        Skip to content
      </a>
      {demo && (
        <p className="border-b border-rule bg-caution/10 px-4 py-1.5 text-center text-xs text-caution">
          <strong className="font-semibold">Demo chain.</strong> These validators and their stake are made up.
        </p>
      )}
      <div className="mx-auto flex max-w-6xl flex-wrap items-center justify-between gap-x-4 gap-y-2 px-4 py-3 sm:gap-x-10">
        <Wordmark />
        <MainNav />
        <SearchBox />
      </div>
    </header>
  );
}
