/* The loops over scenarios in 16-bit integers. ticks.py scales the numbers so that none can overflow. */
#ifndef RISKFAIR_TICKS_H
#define RISKFAIR_TICKS_H

#include "_simd.h"

#define RF_BLOCK 32      /* rows are padded to a multiple of this, so that no loop needs a remainder */
#define RF_CEILING 16383 /* no amount or level is higher, so a sum of two fits */
#define RF_EACH(r) for (int r = 0; r < (count & -RF_BLOCK); r++)

RF_LOOP short rf_least(short a, short b) { return a < b ? a : b; }
RF_LOOP short rf_most(short a, short b) { return a > b ? a : b; }
RF_LOOP short rf_sum(short a, short b) { return rf_least((short)(a + b), RF_CEILING); }

/* The sum of slope * min(amount, room). */
RF_KERNEL(int, rf_tick_gain, (const short *slope, const short *amount, const short *room, int count),
          (slope, amount, room, count)) {
    int total = 0;
    RF_EACH(r) total += slope[r] * rf_least(amount[r], room[r]);
    return total;
}

RF_KERNEL_VOID(rf_tick_add, (short *RF_RESTRICT level, const short *amount, int count),
               (level, amount, count)) {
    RF_EACH(r) level[r] = rf_sum(level[r], amount[r]);
}

/* level += share / 2^16 * min(amount, room) */
RF_KERNEL_VOID(rf_tick_give, (short *RF_RESTRICT level, const short *amount, const short *room,
                unsigned short share, int count), (level, amount, room, share, count)) {
    RF_EACH(r) {
        unsigned useful = (unsigned short)rf_least(amount[r], room[r]);
        level[r] = rf_sum(level[r], (short)(useful * share >> 16));
    }
}

RF_KERNEL_VOID(rf_tick_lower, (short *RF_RESTRICT lowest, const short *level, int count),
               (lowest, level, count)) {
    RF_EACH(r) lowest[r] = rf_least(lowest[r], level[r]);
}

/* Add an object to what an agent could reach, and note the largest such gain. */
RF_KERNEL_VOID(rf_tick_offer, (short *RF_RESTRICT reach, short *RF_RESTRICT largest, const short *amount,
                int count), (reach, largest, amount, count)) {
    RF_EACH(r) {
        reach[r] = rf_sum(reach[r], amount[r]);
        largest[r] = rf_most(largest[r], amount[r]);
    }
}

/* Where this agent is the lowest and objects are left, she takes one, worth her largest gain. */
RF_KERNEL_VOID(rf_tick_raise, (short *RF_RESTRICT level, short *RF_RESTRICT left, const short *lowest,
                const short *largest, int count), (level, left, lowest, largest, count)) {
    RF_EACH(r) {
        short takes = (short)-((level[r] <= lowest[r]) & (left[r] > 0));
        level[r] = rf_sum(level[r], takes & largest[r]);
        left[r] += takes;
    }
}

/* Where no objects are left, the lowest level is a cap. */
RF_KERNEL_VOID(rf_tick_cap, (short *RF_RESTRICT cap, const short *lowest, const short *left, int count),
               (cap, lowest, left, count)) {
    RF_EACH(r) cap[r] = rf_least(cap[r], rf_most(lowest[r], left[r] > 0 ? RF_CEILING : 0));
}

RF_KERNEL_VOID(rf_tick_room, (short *RF_RESTRICT room, const short *cap, const short *held, int count),
               (room, cap, held, count)) {
    RF_EACH(r) room[r] = rf_most((short)(cap[r] - held[r]), 0);
}

/* A level pulls by how far it is within `width` of the lowest. It is replaced by the pulls so far. */
RF_KERNEL_VOID(rf_tick_pull, (short *RF_RESTRICT level, short *RF_RESTRICT total, const short *lowest,
                short width, int count), (level, total, lowest, width, count)) {
    RF_EACH(r) level[r] = total[r] += rf_most((short)(lowest[r] + width - level[r]), 0);
}

/* Share each mass among the agents in proportion to their pulls, which n rows hold as partial sums.
 *
 * Slopes are the differences of rising numbers, so none is negative. Those numbers stay below mass + 1, as
 * two roundings of a float move one under 2^15 by far less than 1/2. So the slopes total at most the mass. */
RF_KERNEL_VOID(rf_tick_slopes, (short *RF_RESTRICT rows, float *RF_RESTRICT rate, const short *total,
                const short *mass, int n, int count), (rows, rate, total, mass, n, count)) {
    RF_EACH(r) rate[r] = (mass[r] + 0.5f) / total[r];
    short *row = rows;
    for (int agent = 0; agent < n; agent++, row += count) RF_EACH(r) row[r] = (short)(row[r] * rate[r]);
    while ((row -= count) > rows) {
        const short *before = row - count;
        RF_SIMD()
        RF_EACH(r) row[r] -= before[r];
    }
}

#endif
