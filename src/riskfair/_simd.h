/* Run-time choice between a portable and an AVX2 build of the same plain C loop.
 *
 *     RF_KERNEL_VOID(scale, (float *x, float by, int count), (x, by, count)) { ... }
 *
 * defines scale(). Kernels that gain from AVX-512 bring their own third build, and ask rf_avx512_chosen.
 * RISKFAIR_SIMD=portable or RISKFAIR_SIMD=avx2 in the environment forces a lower path.
 */
#ifndef RISKFAIR_SIMD_H
#define RISKFAIR_SIMD_H

#include <stdlib.h>
#include <string.h>

#if defined(_MSC_VER)
#define RF_LOOP static __forceinline
#define RF_RESTRICT __restrict
#define RF_SIMD(clauses)
#else
#define RF_LOOP static inline __attribute__((always_inline))
#define RF_RESTRICT __restrict__
#define RF_PRAGMA(text) _Pragma(#text)
/* Before a loop: lets it reorder a reduction, as in RF_SIMD(reduction(+ : total)). */
#define RF_SIMD(clauses) RF_PRAGMA(omp simd clauses)
#endif

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_MSC_VER)
#define RF_AVX2 static __attribute__((target("avx2,fma"), unused))

/* Written once, when the module is loaded. */
static int rf_avx2_chosen, rf_avx512_chosen;

static __attribute__((constructor)) void rf_choose_path(void) {
    const char *wanted = getenv("RISKFAIR_SIMD");
    __builtin_cpu_init();
    rf_avx2_chosen = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                     !(wanted && strcmp(wanted, "portable") == 0);
    rf_avx512_chosen =
        rf_avx2_chosen && __builtin_cpu_supports("avx512f") && !(wanted && strcmp(wanted, "avx2") == 0);
}
#else
#define RF_AVX2 static inline
#define rf_avx2_chosen 0
#define rf_avx512_chosen 0
#endif

#if defined(_MSC_VER)
#define rf_prefetch(row, width) ((void)0)
#else
RF_LOOP void rf_prefetch(const float *row, int width) {
    for (int at = 0; at < width; at += 16) __builtin_prefetch(row + at);
}
#endif

#define RF_MIN(a, b) ((a) < (b) ? (a) : (b))
#define RF_MAX(a, b) ((a) > (b) ? (a) : (b))

#define RF_TWO_BUILDS(type, give, name, parameters, arguments)              \
    RF_LOOP type name##_loop parameters;                                    \
    RF_AVX2 type name##_avx2 parameters { give name##_loop arguments; }     \
    static inline type name parameters {                                    \
        if (rf_avx2_chosen) give name##_avx2 arguments;                     \
        else give name##_loop arguments;                                    \
    }                                                                       \
    RF_LOOP type name##_loop parameters
#define RF_KERNEL(type, name, parameters, arguments) RF_TWO_BUILDS(type, return, name, parameters, arguments)
#define RF_KERNEL_VOID(name, parameters, arguments) RF_TWO_BUILDS(void, , name, parameters, arguments)

RF_KERNEL_VOID(rf_add_scaled, (double *RF_RESTRICT sum, const double *RF_RESTRICT term, double scale,
                int count), (sum, term, scale, count)) {
    for (int t = 0; t < count; t++) sum[t] += scale * term[t];
}

#endif
