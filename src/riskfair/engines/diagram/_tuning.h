/* The loops that serve the tuning of the duals. No proof rests on them. Widths are multiples of 32. */
#ifndef RISKFAIR_DIAGRAM_TUNING_H
#define RISKFAIR_DIAGRAM_TUNING_H

#include <math.h>
#include <stddef.h>

#include "_simd.h"

#define RF_RUN(k) RF_SIMD() for (ptrdiff_t k = 0; k < 32; k++)

/* A survival curve after adding shifts[k] with chances[k]. Ones precede `curve`. */
RF_KERNEL_VOID(rf_blend, (float *RF_RESTRICT out, const float *curve, const int *shifts, const float *chances,
                int count, int width), (out, curve, shifts, chances, count, width)) {
    for (ptrdiff_t at = 0; at < width; at += 32) {
        float sum[32];
        RF_RUN(k) sum[k] = 1e-9f; /* so that no height is subnormal */
        for (int outcome = 0; outcome < count; outcome++) {
            const float *from = curve + at - shifts[outcome], chance = chances[outcome];
            RF_RUN(k) sum[k] += chance * from[k];
        }
        RF_RUN(k) out[at + k] = sum[k];
    }
}

RF_LOOP void rf_raise_run(float *RF_RESTRICT raised, const float *RF_RESTRICT curve, int power) {
    int bit = 1;
    while (2 * bit <= power) bit *= 2;
    RF_RUN(k) raised[k] = curve[k];
    while (bit >>= 1) {
        RF_RUN(k) raised[k] = RF_MAX(raised[k] * raised[k], 1e-12f);
        if (power & bit) RF_RUN(k) raised[k] *= curve[k];
    }
}

RF_KERNEL_VOID(rf_raised, (float *RF_RESTRICT out, const float *curve, int power, int width),
               (out, curve, power, width)) {
    for (ptrdiff_t at = 0; at < width; at += 32) rf_raise_run(out + at, curve + at, power);
}

RF_KERNEL(float, rf_power_sum, (const float *curve, const float *weights, const float *discounts, int power, int width),
          (curve, weights, discounts, power, width)) {
    float sums[32] = {0}, raised[32], total = 0;
    for (ptrdiff_t at = 0; at < width; at += 32) {
        rf_raise_run(raised, curve + at, power);
        RF_RUN(k) sums[k] += RF_MAX(weights[at + k] * discounts[at + k], 1e-15f) * raised[k];
    }
    RF_SIMD(reduction(+ : total))
    for (int k = 0; k < 32; k++) total += sums[k];
    return total;
}

/* The log of the sum of exp(heights + power * (shifts + rates * savings)), roughly. Sets each term's share. */
RF_KERNEL(double, rf_log_sum, (float *RF_RESTRICT terms, const float *heights, const double *shifts,
           const double *rates, double savings, int power, int count),
          (terms, heights, shifts, rates, savings, power, count)) {
    float top = -1e30f, total = 0;
    RF_SIMD(reduction(max : top))
    for (int k = 0; k < count; k++) {
        terms[k] = heights[k] + (float)(power * (shifts[k] + rates[k] * savings));
        top = top > terms[k] ? top : terms[k];
    }
    for (int k = 0; k < count; k++) terms[k] = RF_MAX(terms[k] - top, -40.f);
    RF_SIMD(reduction(+ : total))
    for (int k = 0; k < count; k++) { /* exp(x / 64) by its series, squared six times */
        float x = terms[k] / 64, term = 1 + x * (1 + x * (0.5f + x * (1 / 6.f + x / 24)));
        for (int squarings = 0; squarings < 6; squarings++) term *= term;
        total += terms[k] = term;
    }
    for (int k = 0; k < count; k++) terms[k] /= total;
    return (double)top + logf(total);
}

#endif
