// What each arithmetic instruction does to one vector. They are classes because a type argument is the only thing
// AssemblyScript specialises on; each loads its own operands, since a load that can trap is kept even if unused.
import { choose, equals, maximum, minimum, splat } from "../simd";


@inline
export function at(address: usize): v128 {
  return v128.load(address);
}


@inline
function truth<T>(mask: v128): v128 {
  return v128.and(mask, splat<T>(1));
}


@inline
export function chain<T>(a: v128, b: v128): v128 {
  return v128.andnot(v128.mul<T>(a, b), v128.or(equals<T>(a, 0), equals<T>(b, 0)));
}


@unmanaged
export class Copy<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return at(a);
  }
}


@unmanaged
export class Negate<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.neg<T>(at(a));
  }
}


@unmanaged
export class Abs<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.abs<T>(at(a));
  }
}


@unmanaged
export class Sqrt<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.sqrt<T>(at(a));
  }
}


@unmanaged
export class Floor<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.floor<T>(at(a));
  }
}


@unmanaged
export class Ceil<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.ceil<T>(at(a));
  }
}


@unmanaged
export class Add<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.add<T>(at(a), at(b));
  }
}


@unmanaged
export class Subtract<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.sub<T>(at(a), at(b));
  }
}


@unmanaged
export class Multiply<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.mul<T>(at(a), at(b));
  }
}


@unmanaged
export class Divide<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return v128.div<T>(at(a), at(b));
  }
}


@unmanaged
export class Min<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return minimum<T>(at(a), at(b));
  }
}


@unmanaged
export class Max<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return maximum<T>(at(a), at(b));
  }
}


@unmanaged
export class Less<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return truth<T>(v128.lt<T>(at(a), at(b)));
  }
}


@unmanaged
export class LessEqual<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return truth<T>(v128.le<T>(at(a), at(b)));
  }
}


@unmanaged
export class Equal<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return truth<T>(v128.eq<T>(at(a), at(b)));
  }
}


@unmanaged
export class NotEqual<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return truth<T>(v128.ne<T>(at(a), at(b)));
  }
}


@unmanaged
export class Chain<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return chain<T>(at(a), at(b));
  }
}


@unmanaged
export class Select<T> {

  @inline
  of(a: usize, b: usize, c: usize, d: usize): v128 {
    return choose(equals<T>(at(a), 0), at(c), at(b));
  }
}
