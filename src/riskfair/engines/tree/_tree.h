/* The loops over scenarios and grid cells. Tables have a row of `count` numbers per agent. */
#ifndef RISKFAIR_TREE_H
#define RISKFAIR_TREE_H

#include <stddef.h>

#include "_simd.h"

RF_KERNEL(double, rf_dot, (const double *a, const double *b, ptrdiff_t count), (a, b, count)) {
    double total = 0;
    RF_SIMD(reduction(+ : total))
    for (ptrdiff_t t = 0; t < count; t++) total += a[t] * b[t];
    return total;
}

/* The sum of slope * min(weight * quality, room). The two halves hide the latency of the additions. */
RF_KERNEL(double, rf_gain, (const double *slope, const double *quality, const double *room, double weight,
           int count), (slope, quality, room, weight, count)) {
    double first = 0, second = 0;
    ptrdiff_t half = count / 2;
    RF_SIMD(reduction(+ : first, second))
    for (ptrdiff_t r = 0; r < half; r++) {
        double a = weight * quality[r], b = weight * quality[half + r];
        first += slope[r] * RF_MIN(a, room[r]);
        second += slope[half + r] * RF_MIN(b, room[half + r]);
    }
    if (count & 1) first += slope[count - 1] * RF_MIN(weight * quality[count - 1], room[count - 1]);
    return first + second;
}

RF_KERNEL_VOID(rf_give, (double *RF_RESTRICT sum, const double *quality, const double *room, double weight,
                double share, int count), (sum, quality, room, weight, share, count)) {
    for (int r = 0; r < count; r++) {
        double amount = weight * quality[r];
        sum[r] += share * RF_MIN(amount, room[r]);
    }
}

/* pull = about (lowest / level) ^ (2 ^ sharpness), and exactly 1 where the two are equal; total += pull. */
RF_KERNEL_VOID(rf_pull, (double *RF_RESTRICT pull, double *RF_RESTRICT total, const double *lowest,
                const double *level, int sharpness, int count),
               (pull, total, lowest, level, sharpness, count)) {
    const float least = 1e-18f; /* keeps the squares from becoming slow subnormal numbers */
    float ratios[128];
    for (ptrdiff_t first = 0; first < count; first += 128) {
        ptrdiff_t size = RF_MIN(count - first, 128);
        for (ptrdiff_t r = 0; r < size; r++)
            ratios[r] = (float)(lowest[first + r] + 1e-20) / (float)(level[first + r] + 1e-20) + least;
        for (int k = 0; k < sharpness; k++)
            for (ptrdiff_t r = 0; r < size; r++) ratios[r] = ratios[r] * ratios[r] + least;
        for (ptrdiff_t r = 0; r < size; r++) {
            pull[first + r] = ratios[r] - least;
            total[first + r] += pull[first + r];
        }
    }
}

/* Add an object to what an agent could reach, and note the largest such gain. */
RF_KERNEL_VOID(rf_offer, (double *RF_RESTRICT reach, double *RF_RESTRICT largest, const double *quality,
                double weight, int count), (reach, largest, quality, weight, count)) {
    for (int r = 0; r < count; r++) {
        double amount = weight * quality[r];
        reach[r] += amount;
        largest[r] = RF_MAX(largest[r], amount);
    }
}

RF_KERNEL_VOID(rf_lower, (double *RF_RESTRICT lowest, const double *level, int count),
               (lowest, level, count)) {
    for (int r = 0; r < count; r++) lowest[r] = RF_MIN(lowest[r], level[r]);
}

/* Where this agent is the lowest and objects are left, she takes one, worth her largest gain. */
RF_KERNEL_VOID(rf_raise, (double *RF_RESTRICT level, double *RF_RESTRICT left, const double *lowest,
                const double *largest, int count), (level, left, lowest, largest, count)) {
    for (int r = 0; r < count; r++) {
        double takes = level[r] <= lowest[r] ? 1 : 0;
        takes = RF_MIN(takes, left[r]);
        level[r] += takes * largest[r];
        left[r] -= takes;
    }
}

#endif
