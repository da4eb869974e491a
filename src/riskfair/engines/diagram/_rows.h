/* The loops over levels. A row holds lower bounds on the shortfall E[max(x - Y, 0)] at x = 0, 1, 2, ... */
#ifndef RISKFAIR_DIAGRAM_ROWS_H
#define RISKFAIR_DIAGRAM_ROWS_H

#include <stddef.h>

#include "_simd.h"

#define RF_FEATURES 8

/* Added to every shortfall, so that none is subnormal, and taken off at the end. */
#define RF_FLOOR 1e-10f

/* Adds chance * shortfall(x - shift) to out[x], or sets it. Below the row, a shortfall is at least 0. Above
 * it, it is at least the last one, and at least the level less the mean. */
RF_LOOP void rf_add_shifted(float *RF_RESTRICT out, const float *RF_RESTRICT row, int width, int shift,
                            float chance, float mean, int keep) {
    int begin = RF_MIN(RF_MAX(shift, 0), width), end = RF_MAX(RF_MIN(width + shift, width), begin);
    float last = row[width - 1];
    if (!keep) for (ptrdiff_t x = 0; x < begin; x++) out[x] = RF_FLOOR;
    for (ptrdiff_t x = begin; x < end; x++) out[x] = keep ? out[x] + chance * row[x - shift] : chance * row[x - shift];
    for (int x = end; x < width; x++) {
        float beyond = chance * RF_MAX(last, (float)(x - shift) - mean);
        out[x] = keep ? out[x] + beyond : beyond;
    }
}

/* The shortfalls after adding shifts[k] with chances[k]. There is at least one. */
RF_KERNEL_VOID(rf_convolve, (float *RF_RESTRICT out, const float *RF_RESTRICT row, int width, const int *shifts,
                const float *chances, int count, int offset, float mean),
               (out, row, width, shifts, chances, count, offset, mean)) {
    rf_add_shifted(out, row, width, shifts[0] + offset, chances[0], mean, 0);
    for (int k = 1; k < count; k++) rf_add_shifted(out, row, width, shifts[k] + offset, chances[k], mean, 1);
}

RF_KERNEL_VOID(rf_lower, (float *RF_RESTRICT row, const float *RF_RESTRICT other, int width), (row, other, width)) {
    for (ptrdiff_t x = 0; x < width; x++) row[x] = RF_MIN(row[x], other[x]);
}

RF_LOOP void rf_raise(float *RF_RESTRICT features, const float *RF_RESTRICT other) {
    RF_SIMD()
    for (int lane = 0; lane < RF_FEATURES; lane++) features[lane] = RF_MAX(features[lane], other[lane]);
}

/* For each of `count` nodes, the most by which the newcomer is ahead in a feature, and the most by which it is
 * behind. Features lie in rows of `stride` nodes, a multiple of 8. Returns where it is least ahead. */
RF_KERNEL(int, rf_compare, (float *RF_RESTRICT ahead, float *RF_RESTRICT behind, const float *RF_RESTRICT features,
           const float *RF_RESTRICT newcomer, int count, int stride),
          (ahead, behind, features, newcomer, count, stride)) {
    int nearest = 0;
    for (ptrdiff_t first = 0; first < count; first += 8) {
        RF_SIMD()
        for (ptrdiff_t k = first; k < first + 8; k++) {
            float most = newcomer[0] - features[k], least = most;
            for (ptrdiff_t lane = 1; lane < RF_FEATURES; lane++) {
                float lead = newcomer[lane] - features[lane * stride + k];
                most = RF_MAX(most, lead);
                least = RF_MIN(least, lead);
            }
            ahead[k] = most;
            behind[k] = -least;
        }
    }
    float lowest = ahead[0];
    for (int k = 1; k < count; k++) {
        nearest = ahead[k] < lowest ? k : nearest;
        lowest = RF_MIN(lowest, ahead[k]);
    }
    return nearest;
}

/* The most by which a row exceeds another. */
RF_KERNEL(float, rf_excess, (const float *row, const float *other, int width), (row, other, width)) {
    float most[8] = {0};
    for (ptrdiff_t first = 0; first + 8 <= width; first += 8) {
        RF_SIMD()
        for (ptrdiff_t k = 0; k < 8; k++) most[k] = RF_MAX(most[k], row[first + k] - other[first + k]);
    }
    for (int k = 1; k < 8; k++) most[0] = RF_MAX(most[0], most[k]);
    return most[0];
}

/* Lists the points at which a row may touch its convex hull: the ends, and where it bends up. First its
 * rounding errors are taken off, and it is raised to Jensen's bound. It starts from 0. Returns their number. */
RF_KERNEL(int, rf_corners, (double *RF_RESTRICT xs, double *RF_RESTRICT ys, const float *RF_RESTRICT row, int width,
           double shrink, double floor, double mean), (xs, ys, row, width, shrink, floor, mean)) {
    int count = 1;
    for (int x = 1; x < width; x++) {
        double least = RF_MAX(x - mean, 0.0), shortfall = row[x] * shrink - floor;
        ys[x] = RF_MAX(shortfall, least);
    }
    double before = xs[0] = ys[0] = 0, here = ys[1];
    for (int x = 1; x < width - 1; x++) {
        double after = ys[x + 1];
        xs[count] = x, ys[count] = here;
        count += after - here > here - before;
        before = here, here = after;
    }
    xs[count] = width - 1, ys[count] = here;
    return count + 1;
}

RF_KERNEL(double, rf_weighted_sum, (const float *row, const double *weights, int count), (row, weights, count)) {
    double total = 0;
    RF_SIMD(reduction(+ : total))
    for (ptrdiff_t x = 0; x < count; x++) total += row[x] * weights[x];
    return total;
}

#endif
