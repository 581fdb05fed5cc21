import { activatePreset } from "../../core/chain/preset.ts";

await activatePreset("minimal");
