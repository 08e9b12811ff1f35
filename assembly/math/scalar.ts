// Functions too rare in process models to vectorise. `Math` here is AssemblyScript's own, not the host's.
import { Op } from "../abi";
import { erf, erfc, lgamma } from "./special";

function scalar(op: i32, a: f64, b: f64): f64 {
  switch (op) {
    case Op.Expm1:
      return Math.expm1(a);
    case Op.Log1p:
      return Math.log1p(a);
    case Op.Log10:
      return Math.log10(a);
    case Op.Log2:
      return Math.log2(a);
    case Op.Sin:
      return Math.sin(a);
    case Op.Cos:
      return Math.cos(a);
    case Op.Tan:
      return Math.tan(a);
    case Op.Asin:
      return Math.asin(a);
    case Op.Acos:
      return Math.acos(a);
    case Op.Atan:
      return Math.atan(a);
    case Op.Sinh:
      return Math.sinh(a);
    case Op.Cosh:
      return Math.cosh(a);
    case Op.Erf:
      return erf(a);
    case Op.Erfc:
      return erfc(a);
    case Op.Lgamma:
      return lgamma(a);
    case Op.Atan2:
      return Math.atan2(a, b);
  }
  return unreachable();
}

export function laneByLane<T>(op: i32, target: usize, a: usize, b: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += sizeof<T>()) {
    store<T>(target + at, <T>scalar(op, <f64>load<T>(a + at), <f64>load<T>(b + at)));
  }
}
