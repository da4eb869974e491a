/* Single-precision kernels over cells: runs of consecutive levels that share their prices.
 *
 * A curve is stored with one column per cell, so level `cell * rows + row` sits at [row * stride + cell],
 * and each row is preceded by `cells` ones, which stand for the levels below zero. Sums and maxima within a
 * cell then run down the rows, and every loop vectorises across cells. Widths are multiples of 32.
 *
 * The kernels are in _cell_kernels.h, which is compiled once for each group of lanes.
 */
#ifndef RISKFAIR_CELLS_H
#define RISKFAIR_CELLS_H

#include <stddef.h>

#include "_lanes.h"

#if defined(_MSC_VER)
#include <intrin.h>
static inline int rf_lowest_bit(uint64_t mask) {
    unsigned long bit;
    _BitScanForward64(&bit, mask);
    return (int)bit;
}
#else
#define rf_lowest_bit(mask) __builtin_ctzll(mask)
#endif

#if defined(__linux__)
#include <sys/mman.h>
#endif

/* For a large table that is read at random. It is only advice, so a refusal does not matter. */
static inline void rf_prefer_huge_pages(void *block, size_t size) {
#ifdef MADV_HUGEPAGE
    uintptr_t page = 2 << 20, first = ((uintptr_t)block + page - 1) & -page, end = ((uintptr_t)block + size) & -page;
    if (first < end) madvise((void *)first, end - first, MADV_HUGEPAGE);
#endif
}

typedef struct {
    int rows, cells, stride, grades;
} rf_shape;

/* One grade of an object: with this chance it lifts the utility by `cells` cells and `rows` rows. */
typedef struct {
    int cells, rows;
    float chance;
} rf_lift;

/* A bundle that is still possible at a node of the packing search. */
typedef struct {
    uint64_t bundle;
    int index;
    float loss;
} rf_entry;

/* A log height is at most 0, so at most any fraction of a bound on it. These are the fractions tried. */
#define RF_FRACTIONS 3
static const float rf_fractions[RF_FRACTIONS] = {1.f, 0.4f, 0.f};

/* A vector loaded k places before the middle has ones in its first k lanes. */
static const float rf_first_lanes[32] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};

/* Columns that are scored together, so that their long chains of dependent steps overlap. */
#define RF_BATCH 16

/* Factors are raised to this, so that the product of two is a normal number. */
#define RF_FAINT 1e-18f

RF_LOOP int rf_top_bit(int power) {
    int bit = 1;
    while (bit * 2 <= power) bit *= 2;
    return bit;
}

/* Where a row of the lifted curve is found in the unlifted one. */
RF_LOOP const float *rf_lifted(const float *curve, rf_shape grid, int row, rf_lift lift) {
    ptrdiff_t below = row - lift.rows;
    return curve + below * grid.stride - lift.cells + (below < 0 ? grid.rows * grid.stride - 1 : 0);
}

#define RF_CELL_KERNEL static inline
#define RF_ON(name) name##_loop
#define LANES 8
#include "_cell_kernels.h"

#ifdef RF_INLINE_AVX2
#define RF_CELL_KERNEL static inline __attribute__((target("avx2,fma")))
#define RF_ON(name) name##_avx2
#define LANES 8
#include "_cell_kernels.h"

#define RF_CELL_KERNEL static inline __attribute__((target("avx512f,fma")))
#define RF_ON(name) name##_avx512
#define LANES 16
#include "_cell_kernels.h"

/* RF_NARROW is for kernels that lose by wider vectors. Their unused AVX-512 build is never compiled. */
#define RF_NARROW(name) (rf_avx2_chosen ? name##_avx2 : name##_loop)
#define RF_CHOSEN(name) (rf_avx512_chosen ? name##_avx512 : RF_NARROW(name))
#else
#define RF_NARROW(name) name##_loop
#define RF_CHOSEN(name) name##_loop
#endif

#endif
