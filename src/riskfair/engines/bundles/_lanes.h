/* Arithmetic on eight floats at once, portably (name_loop) and in AVX2 (name_avx2), or on 16 (name_avx512). */
#ifndef RISKFAIR_LANES_H
#define RISKFAIR_LANES_H

#include <stdint.h>

#include "_simd.h"

#define RF_ROOT_HALF 0x3f3504f3 /* the bits of sqrt(1/2) */
#define RF_WIDEST_EXPONENT 60.f

#if defined(__GNUC__) && !defined(RF_PLAIN_LANES)
/* Two halves, because GCC takes a vector that is wider than the processor's apart, lane by lane. */
typedef float rf_four __attribute__((vector_size(16)));
typedef int32_t rf_four_ints __attribute__((vector_size(16)));
typedef struct {
    rf_four low, high;
} lanes_loop;

#if defined(__clang__)
#define RF_PICK(x, a, b, c, d) __builtin_shufflevector(x, x, a, b, c, d)
#else
#define RF_PICK(x, a, b, c, d) __builtin_shuffle(x, (rf_four_ints){a, b, c, d})
#endif

#if defined(__SSE__)
#include <xmmintrin.h>
#define higher_four _mm_max_ps
#define lower_four _mm_min_ps
#elif defined(__aarch64__)
#include <arm_neon.h>
#define higher_four vmaxnmq_f32
#define lower_four vminnmq_f32
#else
RF_LOOP rf_four rf_either(rf_four_ints first, rf_four a, rf_four b) {
    return (rf_four)((first & (rf_four_ints)a) | (~first & (rf_four_ints)b));
}
RF_LOOP rf_four higher_four(rf_four a, rf_four b) { return rf_either(a > b, a, b); }
RF_LOOP rf_four lower_four(rf_four a, rf_four b) { return rf_either(a < b, a, b); }
#endif

#define RF_FLOATS(x) __builtin_convertvector(x, rf_four)
#define RF_INTS(x) __builtin_convertvector(x, rf_four_ints)
#define plus_four(a, b) (a + b)
#define minus_four(a, b) (a - b)
#define times_four(a, b) (a * b)
#define over_four(a, b) (a / b)
#define exponent_of_four(x) RF_FLOATS(((rf_four_ints)x - RF_ROOT_HALF) >> 23)
#define mantissa_of_four(x) (rf_four)((((rf_four_ints)x - RF_ROOT_HALF) & 0x7fffff) + RF_ROOT_HALF)
#define nearest_four(x) RF_FLOATS(RF_INTS(x + 127.5f) - 127)
#define two_to_four(whole) (rf_four)((RF_INTS(whole) + 127) << 23)

#define RF_UNARY(name) \
    RF_LOOP lanes_loop name##_loop(lanes_loop x) { return (lanes_loop){name##_four(x.low), name##_four(x.high)}; }
#define RF_BINARY(name)                                                              \
    RF_LOOP lanes_loop name##_loop(lanes_loop a, lanes_loop b) {                     \
        return (lanes_loop){name##_four(a.low, b.low), name##_four(a.high, b.high)}; \
    }
RF_BINARY(plus)
RF_BINARY(minus)
RF_BINARY(times)
RF_BINARY(over)
RF_BINARY(higher)
RF_BINARY(lower)
RF_UNARY(exponent_of)
RF_UNARY(mantissa_of)
RF_UNARY(nearest)
RF_UNARY(two_to)

RF_LOOP lanes_loop times_plus_loop(lanes_loop a, lanes_loop b, lanes_loop c) {
    return (lanes_loop){a.low * b.low + c.low, a.high * b.high + c.high};
}

RF_LOOP lanes_loop load_loop(const float *from) {
    rf_four low, high;
    memcpy(&low, from, sizeof low);
    memcpy(&high, from + 4, sizeof high);
    return (lanes_loop){low, high};
}

RF_LOOP void store_loop(float *into, lanes_loop x) {
    rf_four low = x.low, high = x.high;
    memcpy(into, &low, sizeof low);
    memcpy(into + 4, &high, sizeof high);
}

RF_LOOP float total_of_loop(lanes_loop x) {
    rf_four four = x.low + x.high;
    return (four[0] + four[2]) + (four[1] + four[3]);
}

RF_LOOP rf_four highest_so_far_four(rf_four x) {
    x = higher_four(x, RF_PICK(x, 0, 0, 2, 2));
    return higher_four(x, RF_PICK(x, 0, 1, 1, 1));
}

RF_LOOP lanes_loop highest_so_far_loop(lanes_loop x) {
    rf_four low = highest_so_far_four(x.low);
    return (lanes_loop){low, higher_four(highest_so_far_four(x.high), RF_PICK(low, 3, 3, 3, 3))};
}

RF_LOOP lanes_loop all_loop(float x) { return (lanes_loop){{x, x, x, x}, {x, x, x, x}}; }
RF_LOOP lanes_loop all_last_loop(lanes_loop x) { return all_loop(x.high[3]); }
RF_LOOP float first_of_loop(lanes_loop x) { return x.low[0]; }

#else /* Plain C, which also says what each operation means. */
RF_LOOP int32_t rf_bits_of(float x) {
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

RF_LOOP float rf_float_of(int32_t bits) {
    float x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

typedef struct {
    float at[8];
} lanes_loop;

#define RF_BY_LANE(name, parameters, expression)            \
    RF_LOOP lanes_loop name##_loop parameters {             \
        lanes_loop out;                                     \
        for (int k = 0; k < 8; k++) out.at[k] = expression; \
        return out;                                         \
    }
RF_BY_LANE(load, (const float *from), from[k])
RF_BY_LANE(all, (float x), x)
RF_BY_LANE(plus, (lanes_loop a, lanes_loop b), a.at[k] + b.at[k])
RF_BY_LANE(minus, (lanes_loop a, lanes_loop b), a.at[k] - b.at[k])
RF_BY_LANE(times, (lanes_loop a, lanes_loop b), a.at[k] * b.at[k])
RF_BY_LANE(over, (lanes_loop a, lanes_loop b), a.at[k] / b.at[k])
RF_BY_LANE(times_plus, (lanes_loop a, lanes_loop b, lanes_loop c), a.at[k] * b.at[k] + c.at[k])
RF_BY_LANE(higher, (lanes_loop a, lanes_loop b), RF_MAX(a.at[k], b.at[k]))
RF_BY_LANE(lower, (lanes_loop a, lanes_loop b), RF_MIN(a.at[k], b.at[k]))
/* x = mantissa * 2^exponent, with the mantissa in [sqrt(1/2), sqrt(2)). */
RF_BY_LANE(exponent_of, (lanes_loop x), (float)(((rf_bits_of(x.at[k]) + (0x3f800000 - RF_ROOT_HALF)) >> 23) - 127))
RF_BY_LANE(mantissa_of, (lanes_loop x), rf_float_of(((rf_bits_of(x.at[k]) - RF_ROOT_HALF) & 0x7fffff) + RF_ROOT_HALF))
RF_BY_LANE(nearest, (lanes_loop x), (float)((int32_t)(x.at[k] + 127.5f) - 127))
RF_BY_LANE(two_to, (lanes_loop whole), rf_float_of(((int32_t)whole.at[k] + 127) << 23))

RF_LOOP void store_loop(float *into, lanes_loop x) { memcpy(into, x.at, sizeof x.at); }

RF_LOOP float total_of_loop(lanes_loop x) {
    return ((x.at[0] + x.at[4]) + (x.at[2] + x.at[6])) + ((x.at[1] + x.at[5]) + (x.at[3] + x.at[7]));
}

/* In each lane, the highest of the lanes up to it. */
RF_LOOP lanes_loop highest_so_far_loop(lanes_loop x) {
    for (int k = 1; k < 8; k++) x.at[k] = RF_MAX(x.at[k], x.at[k - 1]);
    return x;
}
RF_BY_LANE(all_last, (lanes_loop x), x.at[7])
RF_LOOP float first_of_loop(lanes_loop x) { return x.at[0]; }
#endif

#ifndef rf_avx2_chosen /* which is a macro where there is no AVX2 build */
#include <immintrin.h>

#define RF_INLINE_AVX2 RF_LOOP __attribute__((target("avx2,fma")))
typedef __m256 lanes_avx2;

#define load_avx2 _mm256_loadu_ps
#define store_avx2 _mm256_storeu_ps
#define all_avx2 _mm256_set1_ps
#define plus_avx2 _mm256_add_ps
#define minus_avx2 _mm256_sub_ps
#define times_avx2 _mm256_mul_ps
#define over_avx2 _mm256_div_ps
#define times_plus_avx2 _mm256_fmadd_ps
#define higher_avx2 _mm256_max_ps
#define lower_avx2 _mm256_min_ps
#define first_of_avx2 _mm256_cvtss_f32
#define nearest_avx2(x) _mm256_round_ps(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC)
#define all_last_avx2(x) _mm256_permutevar8x32_ps(x, _mm256_set1_epi32(7))

RF_INLINE_AVX2 __m256 exponent_of_avx2(__m256 x) {
    __m256i moved = _mm256_sub_epi32(_mm256_castps_si256(x), _mm256_set1_epi32(RF_ROOT_HALF));
    return _mm256_cvtepi32_ps(_mm256_srai_epi32(moved, 23));
}

RF_INLINE_AVX2 __m256 mantissa_of_avx2(__m256 x) {
    __m256i root = _mm256_set1_epi32(RF_ROOT_HALF), moved = _mm256_sub_epi32(_mm256_castps_si256(x), root);
    return _mm256_castsi256_ps(_mm256_add_epi32(_mm256_and_si256(moved, _mm256_set1_epi32(0x7fffff)), root));
}

RF_INLINE_AVX2 __m256 two_to_avx2(__m256 whole) {
    __m256i biased = _mm256_add_epi32(_mm256_cvtps_epi32(whole), _mm256_set1_epi32(127));
    return _mm256_castsi256_ps(_mm256_slli_epi32(biased, 23));
}

RF_INLINE_AVX2 float total_of_avx2(__m256 x) {
    __m128 four = _mm_add_ps(_mm256_castps256_ps128(x), _mm256_extractf128_ps(x, 1));
    __m128 two = _mm_add_ps(four, _mm_movehl_ps(four, four));
    return _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two)));
}

RF_INLINE_AVX2 __m256 highest_so_far_avx2(__m256 x) {
    x = _mm256_max_ps(x, _mm256_moveldup_ps(x));
    x = _mm256_max_ps(x, _mm256_permute_ps(x, _MM_SHUFFLE(1, 1, 1, 0)));
    return _mm256_max_ps(x, _mm256_permutevar8x32_ps(x, _mm256_setr_epi32(0, 1, 2, 3, 3, 3, 3, 3)));
}

#define RF_INLINE_AVX512 RF_LOOP __attribute__((target("avx512f,fma")))
typedef __m512 lanes_avx512;

#define load_avx512 _mm512_loadu_ps
#define store_avx512 _mm512_storeu_ps
#define all_avx512 _mm512_set1_ps
#define plus_avx512 _mm512_add_ps
#define minus_avx512 _mm512_sub_ps
#define times_avx512 _mm512_mul_ps
#define over_avx512 _mm512_div_ps
#define times_plus_avx512 _mm512_fmadd_ps
#define higher_avx512 _mm512_max_ps
#define lower_avx512 _mm512_min_ps
#define first_of_avx512 _mm512_cvtss_f32
#define total_of_avx512 _mm512_reduce_add_ps
#define nearest_avx512(x) _mm512_roundscale_ps(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC)
#define all_last_avx512(x) _mm512_permutexvar_ps(_mm512_set1_epi32(15), x)
#define two_to_avx512(whole) _mm512_scalef_ps(_mm512_set1_ps(1), whole)

RF_INLINE_AVX512 __m512 exponent_of_avx512(__m512 x) {
    __m512i moved = _mm512_sub_epi32(_mm512_castps_si512(x), _mm512_set1_epi32(RF_ROOT_HALF));
    return _mm512_cvtepi32_ps(_mm512_srai_epi32(moved, 23));
}

RF_INLINE_AVX512 __m512 mantissa_of_avx512(__m512 x) {
    __m512i root = _mm512_set1_epi32(RF_ROOT_HALF), moved = _mm512_sub_epi32(_mm512_castps_si512(x), root);
    return _mm512_castsi512_ps(_mm512_add_epi32(_mm512_and_si512(moved, _mm512_set1_epi32(0x7fffff)), root));
}

RF_INLINE_AVX512 __m512 highest_so_far_avx512(__m512 x) {
    __m512i fours = _mm512_setr_epi32(0, 1, 2, 3, 3, 3, 3, 3, 8, 9, 10, 11, 11, 11, 11, 11);
    __m512i eights = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 7, 7, 7, 7, 7, 7, 7, 7);
    x = _mm512_max_ps(x, _mm512_moveldup_ps(x));
    x = _mm512_max_ps(x, _mm512_permute_ps(x, _MM_SHUFFLE(1, 1, 1, 0)));
    x = _mm512_max_ps(x, _mm512_permutexvar_ps(fours, x));
    return _mm512_max_ps(x, _mm512_permutexvar_ps(eights, x));
}
#endif

#endif
