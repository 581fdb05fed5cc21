"use client";

import { usePathname } from "next/navigation";
import { useRef } from "react";
import { Link } from "../links.tsx";
import { MENU_ID, SECTIONS } from "./sections.ts";
import { Wordmark } from "./wordmark.tsx";

/** Always there on a wide screen. On a narrow one it is a popover, which opens and closes without scripts. */
export function Sidebar({ network, hidden }: { network: string | undefined; hidden: string[] }) {
  const menu = useRef<HTMLElement>(null);
  const section = `/${usePathname().split("/")[1]}`;
  return (
    <nav
      ref={menu}
      id={MENU_ID}
      popover="auto"
      aria-label="Main"
      className="fixed inset-y-0 right-auto left-0 m-0 h-full w-60 overflow-y-auto border-r border-rule bg-binding px-3 pb-4 text-white [--color-link:var(--color-mint)] [scrollbar-width:thin] backdrop:bg-black/50 lg:block lg:w-52"
    >
      <div className="px-2.5 pt-3.5">
        <Wordmark />
        {network && <p className="truncate pl-7.5 text-xs text-white/65 capitalize">{network}</p>}
      </div>
      {Object.entries(SECTIONS).map(([group, pages]) => (
        <div key={group} className="mt-3.5">
          <p className="px-2.5 pb-1 text-[0.6875rem] font-medium tracking-wider text-white/55 uppercase">{group}</p>
          <ul aria-label={group}>
            {pages
              .filter(({ href }) => !hidden.includes(href))
              .map(({ name, href, icon: Icon }) => (
                <li key={href}>
                  <Link
                    href={href}
                    onClick={() => menu.current?.togglePopover(false)}
                    aria-current={href === section ? "page" : undefined}
                    className="group flex items-center gap-2.5 rounded-lg px-2.5 py-2 text-white/80 -outline-offset-2 hover:bg-white/5 aria-[current]:bg-white/10 aria-[current]:font-medium aria-[current]:text-white lg:py-1"
                  >
                    <Icon className="size-4 opacity-70 group-aria-[current]:text-mint group-aria-[current]:opacity-100" />
                    {name}
                  </Link>
                </li>
              ))}
          </ul>
        </div>
      ))}
    </nav>
  );
}
