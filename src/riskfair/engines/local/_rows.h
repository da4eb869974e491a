/* Loops over the rows of the local search. Every count is a multiple of 8. */
#ifndef RISKFAIR_ROWS_H
#define RISKFAIR_ROWS_H

#include <stdint.h>

#include "_simd.h"

#define RF_EACH(t, count) for (int t = 0; t < ((count) & ~7); t++)
#define RF_IN const float *RF_RESTRICT
#define RF_OUT float *RF_RESTRICT

RF_LOOP float rf_least(float a, float b) { return a < b ? a : b; }
RF_LOOP float rf_most(float a, float b) { return a > b ? a : b; }

typedef union { float real; int32_t bits; } rf_word;

/* Chooses by bit masks: compilers keep a branch where one side might raise a floating-point flag. */
RF_LOOP float rf_choose(int first, float a, float b) {
    rf_word x = {a}, y = {b};
    x.bits = (x.bits & -first) | (y.bits & ~-first);
    return x.real;
}

/* 2^x for x from -126 to 0, by Taylor's series about the nearest integer. */
RF_LOOP float rf_exp2(float x) {
    int32_t whole = (int32_t)(x - 0.5f);
    float r = (x - (float)whole) * 0.69314718f;
    rf_word scale;
    scale.bits = (whole + 127) << 23;
    return scale.real *
           (1 + r * (1 + r * (1 / 2.f + r * (1 / 6.f + r * (1 / 24.f + r * (1 / 120.f + r * (1 / 720.f)))))));
}

/* log2(x) for a positive x, by the series of artanh. */
RF_LOOP float rf_log2(float x) {
    rf_word word = {x};
    int32_t whole = ((word.bits + 0x004afb0d) >> 23) - 127; /* leaves a mantissa within sqrt(2) of 1 */
    word.bits -= whole * (1 << 23);
    float z = (word.real - 1) / (word.real + 1), zz = z * z;
    return (float)whole + 2.88539008f * z * (1 + zz * (1 / 3.f + zz * (1 / 5.f + zz * (1 / 7.f))));
}

/* out = keep * base + near * F(t - shift) + far * F(t - shift - 1), where F is 1 before its start.
 * The shift + 1 floats before `curve` are read, though not used. `base` may be `out` or `curve`. */
RF_KERNEL_VOID(rf_blend, (float *out, const float *base, const float *curve, float keep, float near_odds,
                float far_odds, int shift, int count),
               (out, base, curve, keep, near_odds, far_odds, shift, count)) {
    const float *shifted = curve - shift, *further = shifted - 1;
    RF_SIMD()
    RF_EACH(t, count) {
        out[t] = keep * base[t] + near_odds * rf_choose(t < shift, 1, shifted[t]) +
                 far_odds * rf_choose(t <= shift, 1, further[t]);
    }
}

/* out = base + odds * (1 - row) * (1 - exp(-amount * rates)). `base` may be `out` or `row`. */
RF_KERNEL_VOID(rf_saturate, (float *out, const float *base, const float *row, const float *rates,
                float amount, float odds, int count), (out, base, row, rates, amount, odds, count)) {
    RF_SIMD()
    RF_EACH(t, count) {
        float x = amount * rates[t];
        x = rf_choose(x < 30, x, 30);
        float series = x * (1 - x * (1 / 2.f - x * (1 / 6.f - x * (1 / 24.f))));
        out[t] = base[t] + odds * (1 - row[t]) * rf_choose(x < 0.08f, series, 1 - rf_exp2(-1.44269504f * x));
    }
}

RF_KERNEL_VOID(rf_add, (RF_OUT out, RF_IN row, RF_IN qualities, float weight, int count),
               (out, row, qualities, weight, count)) {
    RF_EACH(t, count) out[t] = row[t] + weight * qualities[t];
}

/* out = floor + row ^ power, for a row and a power from 0 to 1. */
RF_KERNEL_VOID(rf_raise, (RF_OUT out, RF_IN row, float power, float floor, int count),
               (out, row, power, floor, count)) {
    RF_EACH(t, count) out[t] = floor + rf_choose(row[t] > 0, rf_exp2(power * rf_log2(row[t] + 1e-37f)), 0);
}

RF_KERNEL_VOID(rf_add_to, (RF_OUT row, RF_IN qualities, float weight, int count),
               (row, qualities, weight, count)) {
    RF_EACH(t, count) row[t] += weight * qualities[t];
}

/* As rf_raise, for a row that rounding may have taken below 0, and a power from 0 to 1. */
RF_KERNEL_VOID(rf_raise_above, (RF_OUT out, RF_IN row, float power, float floor, int count),
               (out, row, power, floor, count)) {
    RF_EACH(t, count) {
        float level = rf_choose(row[t] > 1, 1, rf_choose(row[t] > 1e-6f, row[t], 1e-6f));
        out[t] = floor + rf_choose(row[t] > 1e-6f, rf_exp2(power * rf_log2(level)), 0);
    }
}

/* Takes a row into a product or a minimum, and returns the row's mean. */
RF_KERNEL(float, rf_fold, (RF_OUT combined, RF_IN row, RF_IN odds, int is_product, int count),
          (combined, row, odds, is_product, count)) {
    float total = 0;
    RF_SIMD(reduction(+ : total))
    RF_EACH(t, count) {
        combined[t] = rf_choose(is_product != 0, combined[t] * row[t], rf_least(combined[t], row[t]));
        total += row[t] * odds[t];
    }
    return total;
}

/* Exchanges two rows wherever the first is the higher. */
RF_KERNEL_VOID(rf_sort_pair, (RF_OUT low, RF_OUT high, int count), (low, high, count)) {
    RF_EACH(t, count) {
        float a = low[t], b = high[t];
        low[t] = rf_least(a, b);
        high[t] = rf_most(a, b);
    }
}

/* Takes weight * qualities into a minimum or a maximum. */
RF_KERNEL_VOID(rf_extreme, (RF_OUT row, RF_IN qualities, float weight, int lowest, int count),
               (row, qualities, weight, lowest, count)) {
    RF_EACH(t, count) {
        float gain = weight * qualities[t];
        row[t] = rf_choose(lowest != 0, rf_least(row[t], gain), rf_most(row[t], gain));
    }
}

RF_KERNEL(float, rf_clipped_mean, (RF_IN row, RF_IN odds, float low, float high, int count),
          (row, odds, low, high, count)) {
    float total = 0;
    RF_SIMD(reduction(+ : total))
    RF_EACH(t, count) total += rf_least(rf_most(row[t], low), high) * odds[t];
    return total;
}

RF_KERNEL(float, rf_dot, (RF_IN a, RF_IN b, int count), (a, b, count)) {
    float total = 0;
    RF_SIMD(reduction(+ : total))
    RF_EACH(t, count) total += a[t] * b[t];
    return total;
}

/* The rise in the total mass when it is multiplied by a * over_a * b * over_b. */
RF_KERNEL(float, rf_rise, (RF_IN mass, RF_IN a, RF_IN over_a, RF_IN b, RF_IN over_b, int count),
          (mass, a, over_a, b, over_b, count)) {
    float total = 0;
    RF_SIMD(reduction(+ : total))
    RF_EACH(t, count) total += mass[t] * ((a[t] * over_a[t]) * (b[t] * over_b[t]) - 1);
    return total;
}

RF_KERNEL_VOID(rf_multiply, (RF_OUT out, RF_IN a, RF_IN b, RF_IN c, int count), (out, a, b, c, count)) {
    RF_EACH(t, count) out[t] = a[t] * b[t] * c[t];
}

/* Replaces one factor of the mass, scales it, drops what would become subnormal, and returns its total. */
RF_KERNEL(float, rf_replace, (RF_OUT mass, RF_OUT inverse, RF_IN factor, float scale, int count),
          (mass, inverse, factor, scale, count)) {
    float total = 0;
    RF_SIMD(reduction(+ : total))
    RF_EACH(t, count) {
        float scaled = mass[t] * (factor[t] * inverse[t] * scale);
        mass[t] = rf_choose(scaled > 1e-19f, scaled, 0);
        inverse[t] = 1 / factor[t];
        total += scaled;
    }
    return total;
}

/* Sorts a row into the four lowest so far. */
RF_KERNEL_VOID(rf_rank, (RF_OUT first, RF_OUT second, RF_OUT third, RF_OUT fourth, RF_IN row, int count),
               (first, second, third, fourth, row, count)) {
    RF_EACH(t, count) {
        float x = row[t], a = first[t], b = second[t], c = third[t];
        first[t] = rf_least(a, x);
        second[t] = rf_least(b, rf_most(a, x));
        third[t] = rf_least(c, rf_most(b, x));
        fourth[t] = rf_least(fourth[t], rf_most(c, x));
    }
}

/* The lowest of all rows but a, b and c, from the four lowest of all. */
RF_KERNEL_VOID(rf_others, (RF_OUT out, RF_IN lowest, RF_IN a, RF_IN b, RF_IN c, int count),
               (out, lowest, a, b, c, count)) {
    const float *seconds = lowest + count, *thirds = seconds + count, *fourths = thirds + count;
    RF_EACH(t, count) {
        float low = rf_least(a[t], b[t]), high = rf_most(a[t], b[t]);
        float middle = rf_most(low, rf_least(high, c[t]));
        float first = lowest[t], second = seconds[t], third = thirds[t];
        float rest = rf_choose(rf_most(high, c[t]) > third, third, fourths[t]);
        out[t] = rf_choose(rf_least(low, c[t]) > first, first, rf_choose(middle > second, second, rest));
    }
}

/* The expectation of min(others, a, b, c) - before. */
RF_KERNEL(float, rf_lowest_rise, (RF_IN chances, RF_IN before, RF_IN others, RF_IN a, RF_IN b, RF_IN c,
           int count), (chances, before, others, a, b, c, count)) {
    float total = 0;
    RF_SIMD(reduction(+ : total))
    RF_EACH(t, count) {
        total += chances[t] * (rf_least(rf_least(others[t], a[t]), rf_least(b[t], c[t])) - before[t]);
    }
    return total;
}

#endif
