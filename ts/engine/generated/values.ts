// Reads one stage of a program as values that depend on each other.
import { Instruction, Op } from "../../../assembly/abi.js";
import type { Program } from "../../compile/assemble.js";
import type { ArrayTransfer } from "../engine.js";

/**
 * A register of the program, of the core's spare ones, or of the tape's current record. One that holds a constant is the
 * same throughout, so only its first vector is read. A temporary is a single vector, which a pass uses anew for each.
 */
export interface Place {
  area: "registers" | "constants" | "spare" | "tape" | "temporary";
  index: number;
}

export interface StageValue {
  /** Absent for a value that is in memory when the stage starts. */
  op?: Op;
  args: StageValue[];
  /** The pass that computes it. A kernel is called after that pass. */
  pass: number;
  /** Where it is found in memory, if it is kept there. */
  place?: Place;
  /** Where its last operand is written: the result of a final copy, or the second operand of a kernel. */
  target?: Place;
  /** For a write to a register: what reads the old value, and so must come first. */
  after?: StageValue[];
}

/** Functions such as exp are the core's, and a generated module calls them. */
export function isKernel(op: Op | undefined): boolean {
  return op !== undefined && ((op >= Op.Exp && op <= Op.Lgamma) || op === Op.Power || op === Op.Atan2);
}

export class StageValues {
  /** In the program's order. */
  readonly values: StageValue[] = [];
  readonly loads: ArrayTransfer[] = [];
  readonly stores: ArrayTransfer[] = [];
  spareRegisters = 0;
  private readonly held = new Map<number, StageValue>();
  /** What has read the value that each register had when the stage began. */
  private readonly readers = new Map<number, StageValue[]>();

  constructor(
    private readonly program: Program,
    code: Int32Array,
    private readonly operandsOf: (op: Op) => number,
  ) {
    for (let word = 0; word < code.length; word += Instruction.Words)
      this.read(code.subarray(word, word + Instruction.Words));
  }

  takeSpare(): Place {
    return { area: "spare", index: this.spareRegisters++ };
  }

  private read([op, target, ...operands]: Int32Array): void {
    const index = operands[Instruction.D - Instruction.A];
    if (op === Op.Save) {
      this.write(this.valueIn(operands[0]), { area: "tape", index });
    } else if (op === Op.Store || op === Op.Accumulate || op === Op.Vote) {
      const spare = this.takeSpare();
      this.write(this.valueIn(operands[0]), spare);
      this.stores.push({ op, spare: spare.index, index });
    } else {
      const value = this.resultOf(op, operands, index);
      this.held.set(target, value);
      if (target < this.program.pinned)
        this.write(value, { area: "registers", index: target }, this.readers.get(target));
    }
  }

  private resultOf(op: Op, operands: number[], index: number): StageValue {
    if (op === Op.Restore) return { args: [], pass: 0, place: { area: "tape", index } };
    if (op === Op.Load || op === Op.Constant) {
      const place = this.takeSpare();
      this.loads.push({ op, spare: place.index, index });
      return { args: [], pass: 0, place };
    }
    return this.add({
      op,
      args: operands.slice(0, this.operandsOf(op)).map((register) => this.valueIn(register)),
      pass: 0,
    });
  }

  private valueIn(register: number): StageValue {
    const area = this.program.constantRegisters.has(register) ? "constants" : "registers";
    const value = this.held.get(register) ?? { args: [], pass: 0, place: { area, index: register } };
    this.held.set(register, value);
    return value;
  }

  private write(value: StageValue, target: Place, after?: StageValue[]): void {
    this.add({ op: Op.Copy, args: [value], pass: 0, target, after: after?.slice() });
  }

  private add(value: StageValue): StageValue {
    this.values.push(value);
    for (const { place } of value.args) {
      if (place?.area !== "registers") continue;
      const readers = this.readers.get(place.index) ?? [];
      readers.push(value);
      this.readers.set(place.index, readers);
    }
    return value;
  }
}
