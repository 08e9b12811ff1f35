// The instructions with constant limits. `pmin` and `pmax` keep a NaN in their first argument.
// `op` is a constant wherever these are inlined, so its tests cost nothing.
import { Instruction, Op, Width } from "../abi";
import { Ints } from "../memory";


@inline
function limitOne<T>(op: i32, target: usize, a: usize, b: usize, at: usize, lower: v128, upper: v128): void {
  let x = v128.load(a + at);
  if (op == Op.SubtractWithin) x = v128.sub<T>(x, v128.load(b + at));
  if (op == Op.MultiplyWithin) x = v128.mul<T>(x, v128.load(b + at));
  if (op == Op.DivideWithin) x = v128.div<T>(x, v128.load(b + at));
  if (op != Op.AtMost) x = v128.pmax<T>(x, lower);
  if (op != Op.AtLeast) x = v128.pmin<T>(x, upper);
  v128.store(target + at, op == Op.WithinMultiply ? v128.mul<T>(x, v128.load(b + at)) : x);
}


@inline
function limitFour<T>(op: i32, target: usize, a: usize, b: usize, at: usize, lower: v128, upper: v128): void {
  limitOne<T>(op, target, a, b, at, lower, upper);
  limitOne<T>(op, target, a, b, at + 16, lower, upper);
  limitOne<T>(op, target, a, b, at + 32, lower, upper);
  limitOne<T>(op, target, a, b, at + 48, lower, upper);
}


@inline
export function limit<T>(op: i32, code: Ints, bytes: usize): void {
  const target = <usize>code[Instruction.Target];
  const a = <usize>code[Instruction.A];
  const b = <usize>code[Instruction.B];
  const lower = v128.load(op > Op.Within ? <usize>code[Instruction.C] : b);
  const upper = op < Op.Within ? lower : v128.load(code[op == Op.Within ? Instruction.C : Instruction.D]);
  if (bytes == Width.Narrow) return limitOne<T>(op, target, a, b, 0, lower, upper);
  limitFour<T>(op, target, a, b, 0, lower, upper);
  if (bytes == Width.Medium) return;
  limitFour<T>(op, target, a, b, 64, lower, upper);
  limitFour<T>(op, target, a, b, 128, lower, upper);
  limitFour<T>(op, target, a, b, 192, lower, upper);
}
