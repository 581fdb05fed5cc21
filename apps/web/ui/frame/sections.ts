import {
  Activity,
  ArrowDownToLine,
  ArrowUpFromLine,
  Bell,
  Box,
  Braces,
  ChartLine,
  DoorOpen,
  Gauge,
  GitFork,
  Hammer,
  Hourglass,
  House,
  KeyRound,
  Layers,
  type LucideIcon,
  Merge,
  RefreshCw,
  Slice,
  Trophy,
  Users,
  Waypoints,
} from "lucide-react";

export const MENU_ID = "menu";

export const SECTIONS: Record<string, { name: string; href: string; icon: LucideIcon }[]> = {
  Chain: [
    { name: "Overview", href: "/", icon: House },
    { name: "Epochs", href: "/epochs", icon: Layers },
    { name: "Slots", href: "/slots", icon: Box },
    { name: "Sync committees", href: "/sync-committees", icon: RefreshCw },
    { name: "Forks", href: "/forks", icon: GitFork },
    { name: "Charts", href: "/charts", icon: ChartLine },
  ],
  Staking: [
    { name: "Validators", href: "/validators", icon: Users },
    { name: "Leaderboard", href: "/leaderboard", icon: Trophy },
    { name: "Queues", href: "/queues", icon: Hourglass },
    { name: "Builders", href: "/builders", icon: Hammer },
    { name: "Dashboard", href: "/dashboard", icon: Gauge },
    { name: "Alerts", href: "/alerts", icon: Bell },
  ],
  Operations: [
    { name: "Deposits", href: "/deposits", icon: ArrowDownToLine },
    { name: "Withdrawals", href: "/withdrawals", icon: ArrowUpFromLine },
    { name: "Exits", href: "/exits", icon: DoorOpen },
    { name: "Slashings", href: "/slashings", icon: Slice },
    { name: "BLS changes", href: "/bls-changes", icon: KeyRound },
    { name: "Consolidations", href: "/consolidations", icon: Merge },
  ],
  Node: [
    { name: "Status", href: "/status", icon: Activity },
    { name: "Peers", href: "/peers", icon: Waypoints },
    { name: "API", href: "/api-docs", icon: Braces },
  ],
};
