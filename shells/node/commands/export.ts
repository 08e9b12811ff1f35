// `export` writes a whole model as ONNX.

import { TilthError } from "../../../ts/core/errors.js";
import { OVERWRITE } from "../../../ts/options/files.js";
import { OPTIONS } from "../../../ts/options/table.js";
import { requireWritable, writeAtomically } from "../disk.js";
import { exportOnnx } from "../index.js";
import { defineCommand, optionsFor } from "./command.js";
import { EXTEND, openInputs } from "./inputs.js";
import { outFlag } from "./outputs.js";
import { note } from "./terminal.js";

export const exportCommand = defineCommand({
  name: "export",
  description: "write a whole model as an ONNX graph",
  argument: ["<model>", "a .eq file, a fitted .tilth file, or a built-in model (see tilth list)"],
  flags: {
    out: { ...outFlag("The .onnx file to write."), isRequired: true },
    ...OVERWRITE,
    ...OPTIONS.exportOnnx,
    ...OPTIONS.load,
    extend: EXTEND,
  },
  async action(flags, path) {
    const { out, overwrite } = flags;
    if (!/\.onnx$/i.test(out)) throw new TilthError("option", `\`out\` must end in .onnx, and ${out} does not.`);
    requireWritable(out, overwrite);
    const { model, experiment, options } = await openInputs(path, flags);
    if (experiment) throw new TilthError("option", "An experiment cannot be exported. Name its model, or a fit of it.");
    await writeAtomically(
      out,
      [await exportOnnx(model, optionsFor("exportOnnx", { ...flags, ...options }))],
      overwrite,
    );
    note(`Wrote ${out}.`);
  },
});
