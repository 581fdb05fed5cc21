import { Bell, Box, Gauge, House, Layers, type LucideIcon, Users, Waypoints } from "lucide-react";

export const MENU_ID = "menu";

export const SECTIONS: Record<string, { name: string; href: string; icon: LucideIcon }[]> = {
  Chain: [
    { name: "Overview", href: "/", icon: House },
    { name: "Epochs", href: "/epochs", icon: Layers },
    { name: "Slots", href: "/slots", icon: Box },
  ],
  Staking: [
    { name: "Validators", href: "/validators", icon: Users },
    { name: "Dashboard", href: "/dashboard", icon: Gauge },
    { name: "Alerts", href: "/alerts", icon: Bell },
  ],
  Node: [{ name: "Peers", href: "/peers", icon: Waypoints }],
};
