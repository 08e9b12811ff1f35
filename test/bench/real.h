// `real` is a number, or with LANES > 1 a vector of one for each member, whose exp, log and pow are glibc's libmvec.
#include <math.h>
#ifdef SINGLE
typedef float number;
#define NUMBER(name) name##f
#else
typedef double number;
#define NUMBER(name) name
#endif
#define K(x) ((number)(x))

#if LANES == 1
typedef number real;
#define ALL(x) K(x)
#define LANE(x, lane) (x)
#define CHOOSE(test, a, b) ((test) ? (a) : (b))
#define EXP NUMBER(exp)
#define LOG NUMBER(log)
#define POW NUMBER(pow)
#define SQRT NUMBER(sqrt)
static inline real MIN(real a, real b) { return a < b ? a : b; }
static inline real MAX(real a, real b) { return a > b ? a : b; }
#else
#include <immintrin.h>
#define LANE(x, lane) (x)[lane]
#if LANES == 2
typedef __m128d real;
#define SIMD(name) _mm_##name##_pd
#define CHOOSE(test, a, b) _mm_blendv_pd(b, a, (real)(test))
#define EXP _ZGVbN2v_exp
#define LOG _ZGVbN2v_log
#define POW _ZGVbN2vv_pow
#elif LANES == 4
typedef __m256d real;
#define SIMD(name) _mm256_##name##_pd
#define CHOOSE(test, a, b) _mm256_blendv_pd(b, a, (real)(test))
#define EXP _ZGVdN4v_exp
#define LOG _ZGVdN4v_log
#define POW _ZGVdN4vv_pow
#else
typedef __m512d real;
#define SIMD(name) _mm512_##name##_pd
#define CHOOSE(test, a, b) _mm512_mask_blend_pd(_mm512_movepi64_mask((__m512i)(test)), b, a)
#define EXP _ZGVeN8v_exp
#define LOG _ZGVeN8v_log
#define POW _ZGVeN8vv_pow
#endif
real EXP(real), LOG(real), POW(real, real);
#define ALL SIMD(set1)
#define SQRT SIMD(sqrt)
#define MIN SIMD(min)
#define MAX SIMD(max)
#endif
