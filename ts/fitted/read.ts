import { decodeText } from "../formats/text.js";
import { type Model, parseModel } from "../language/model.js";
import { Fitted } from "./fitted.js";

/** The content of a .eq or a .tilth file. */
export async function readModel(
  bytes: Uint8Array,
  file: string,
  read = (text: string): Model | Promise<Model> => parseModel(text, { file }),
): Promise<Model | Fitted> {
  const isZip = bytes[0] === 0x50 && bytes[1] === 0x4b && bytes[2] === 3;
  return isZip || file.endsWith(".tilth") ? Fitted.fromBytes(bytes, file) : read(decodeText(bytes, file));
}
