// The instructions that do two operations at once, in the same form as those of arithmetic.ts.
import { choose, equals, maximum, minimum, multiplyAdd } from "../simd";
import { at, chain } from "./arithmetic";


@unmanaged
export class MultiplyAdd<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return multiplyAdd<T>(at(a), at(b), at(c));
  }
}


@unmanaged
export class MultiplySubtract<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.sub<T>(v128.mul<T>(at(a), at(b)), at(c));
  }
}


@unmanaged
export class SubtractProduct<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.sub<T>(at(c), v128.mul<T>(at(a), at(b)));
  }
}


@unmanaged
export class MultiplyMultiply<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.mul<T>(v128.mul<T>(at(a), at(b)), at(c));
  }
}


@unmanaged
export class MultiplyDivide<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.div<T>(v128.mul<T>(at(a), at(b)), at(c));
  }
}


@unmanaged
export class AddAdd<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.add<T>(v128.add<T>(at(a), at(b)), at(c));
  }
}


@unmanaged
export class AddMultiply<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.mul<T>(v128.add<T>(at(a), at(b)), at(c));
  }
}


@unmanaged
export class SubtractMultiply<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.mul<T>(v128.sub<T>(at(a), at(b)), at(c));
  }
}


@unmanaged
export class Clamp<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return minimum<T>(maximum<T>(at(a), at(b)), at(c));
  }
}


@unmanaged
export class ChainAdd<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.add<T>(chain<T>(at(a), at(b)), at(c));
  }
}


@unmanaged
export class ChainChain<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return chain<T>(chain<T>(at(a), at(b)), at(c));
  }
}


@unmanaged
export class SubtractChain<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.sub<T>(at(c), chain<T>(at(a), at(b)));
  }
}


@unmanaged
export class ChainAddChain<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.add<T>(chain<T>(at(a), at(b)), chain<T>(at(c), at(d)));
  }
}


@unmanaged
export class IfLess<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return choose(v128.lt<T>(at(a), at(b)), at(c), at(d));
  }
}


@unmanaged
export class IfLessEqual<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return choose(v128.le<T>(at(a), at(b)), at(c), at(d));
  }
}


@unmanaged
export class AddSubtract<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.sub<T>(v128.add<T>(at(a), at(b)), at(c));
  }
}


@unmanaged
export class SubtractSum<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.sub<T>(at(c), v128.add<T>(at(a), at(b)));
  }
}


@unmanaged
export class MinMin<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return minimum<T>(minimum<T>(at(a), at(b)), at(c));
  }
}


@unmanaged
export class MinProduct<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return minimum<T>(at(c), v128.mul<T>(at(a), at(b)));
  }
}


@unmanaged
export class IfDivide<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return choose(equals<T>(at(c), 0), at(d), v128.div<T>(at(a), at(b)));
  }
}
