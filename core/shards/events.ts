import { type Hex, toHex } from "../bytes.ts";
import { keccak } from "./evm.ts";

/** Every event of the four dialects. Prysm renamed its notaries to attesters on 25 July 2018. */
const SIGNATURES = {
  CollationAddedRlp: "CollationAdded(int128,bytes4096,bool,int128)",
  CollationAddedFlat:
    "CollationAdded(int128,int128,bytes32,bytes32,bytes32,address,bytes32,bytes32,int128,bool,int128)",

  RegisterNotary: "RegisterNotary(int128,address)",
  DeregisterNotary: "DeregisterNotary(int128,address,int128)",
  ReleaseNotary: "ReleaseNotary(int128,address)",
  AddHeader: "AddHeader(int128,int128,bytes32)",
  SubmitVote: "SubmitVote(int128,int128,bytes32,address)",

  HeaderAdded: "HeaderAdded(uint256,bytes32,uint256,address)",
  VoteSubmitted: "VoteSubmitted(uint256,bytes32,uint256,address)",
  NotaryRegistered: "NotaryRegistered(address,uint256)",
  NotaryDeregistered: "NotaryDeregistered(address,uint256,uint256)",
  NotaryReleased: "NotaryReleased(address,uint256)",
  AttesterRegistered: "AttesterRegistered(address,uint256)",
  AttesterDeregistered: "AttesterDeregistered(address,uint256,uint256)",
  AttesterReleased: "AttesterReleased(address,uint256)",
};

export type EventName = keyof typeof SIGNATURES;

export const TOPICS = Object.fromEntries(
  Object.entries(SIGNATURES).map(([name, signature]) => [name, toHex(keccak(Buffer.from(signature)))]),
) as Record<EventName, Hex>;
