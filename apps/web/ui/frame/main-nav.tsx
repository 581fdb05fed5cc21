"use client";

import { usePathname } from "next/navigation";
import { Tabs } from "../navigation.tsx";

const SECTIONS = { Epochs: "/epochs", Slots: "/slots", Validators: "/validators" };

export function MainNav() {
  const pathname = usePathname();
  const current = Object.entries(SECTIONS).find(([, href]) => pathname.startsWith(href))?.[0];
  return <Tabs label="Main" tabs={SECTIONS} current={current} />;
}
