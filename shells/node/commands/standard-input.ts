// Standard input, which a flag or an argument names with "-".
import { addAbortSignal } from "node:stream";
import { TilthError } from "../../../ts/core/errors.js";
import { joinBytes } from "../../../ts/formats/pieces.js";
import { type ByteSource, bytesSource } from "../../../ts/formats/source.js";
import { refuseLarge } from "../../../ts/formats/text.js";
import { shell } from "../../../ts/tasks/file-shell.js";
import { cancelOnInterrupt } from "./terminal.js";

const NAME = "standard input";
const MOST_BYTES = 2_000_000_000;

async function readAll(): Promise<ByteSource> {
  if (process.stdin.isTTY)
    throw new TilthError("option", '"-" stands for standard input, but nothing is piped into it.');
  const pieces: Uint8Array[] = [];
  let size = 0;
  for await (const piece of addAbortSignal(cancelOnInterrupt(), process.stdin)) {
    size += piece.length;
    refuseLarge(size, NAME, MOST_BYTES);
    pieces.push(piece);
  }
  if (size === 0) throw new TilthError("file", "Standard input is empty. The command before this one may have failed.");
  return bytesSource(joinBytes(pieces), NAME);
}

/** It is read once, however often it is opened. */
export function offerStandardInput(): void {
  let source: Promise<ByteSource> | undefined;
  shell.standardInput = { name: NAME, open: () => (source ??= readAll()) };
}
