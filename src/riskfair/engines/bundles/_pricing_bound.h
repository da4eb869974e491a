/* The loops over budgets of _pricing_bound.pxi. A row has one entry per budget. */
#ifndef RISKFAIR_PRICING_BOUND_H
#define RISKFAIR_PRICING_BOUND_H

#include <stddef.h>

#include "_simd.h"

RF_LOOP float rf_higher(float a, float b) { return a > b ? a : b; }

RF_KERNEL_VOID(rf_mix, (float *RF_RESTRICT mixed, const float *row, float chance, int count),
               (mixed, row, chance, count)) {
    RF_SIMD()
    for (ptrdiff_t b = 0; b < count; b++) mixed[b] += chance * row[b];
}

/* Per budget, the better of passing an object and buying it, which blends two rows. */
RF_KERNEL_VOID(rf_choose, (float *RF_RESTRICT best, const float *passed, const float *first,
                float first_chance, const float *second, float second_chance, int count),
               (best, passed, first, first_chance, second, second_chance, count)) {
    for (ptrdiff_t b = 0; b < count; b++)
        best[b] = rf_higher(first_chance * first[b] + second_chance * second[b], passed[b]);
}

/* The most, over the first `count` budgets b, of discounts[b] * sum_k chances[k] * table[rows[k] + b]. */
RF_KERNEL(float, rf_best_budget, (float *RF_RESTRICT sums, const float *table, const ptrdiff_t *rows,
           const float *chances, int n_rows, const float *discounts, int count),
          (sums, table, rows, chances, n_rows, discounts, count)) {
    ptrdiff_t k = 1;
    float most = 0;
    for (ptrdiff_t b = 0; b < count; b++) sums[b] = chances[0] * table[rows[0] + b];
    for (; k + 4 <= n_rows; k += 4) {
        const float *w = table + rows[k], *x = table + rows[k + 1], *y = table + rows[k + 2], *z = table + rows[k + 3];
        float cw = chances[k], cx = chances[k + 1], cy = chances[k + 2], cz = chances[k + 3];
        RF_SIMD()
        for (ptrdiff_t b = 0; b < count; b++) sums[b] += (cw * w[b] + cx * x[b]) + (cy * y[b] + cz * z[b]);
    }
    for (; k < n_rows; k++) rf_mix_loop(sums, table + rows[k], chances[k], count);
    RF_SIMD(reduction(max : most))
    for (ptrdiff_t b = 0; b < count; b++) most = rf_higher(sums[b] * discounts[b], most);
    return most;
}

#endif
