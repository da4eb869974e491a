/* Included by _cells.h, with RF_ON(name) naming the build. The vectors of a run stay in registers. */

#define lanes RF_ON(lanes)
#define load RF_ON(load)
#define store RF_ON(store)
#define all RF_ON(all)
#define plus RF_ON(plus)
#define minus RF_ON(minus)
#define times RF_ON(times)
#define over RF_ON(over)
#define times_plus RF_ON(times_plus)
#define higher RF_ON(higher)
#define lower RF_ON(lower)
#define total_of RF_ON(total_of)
#define RUNS(at, width) for (ptrdiff_t at = 0; at < (width); at += 32)
#define VECTORS(at, width) for (ptrdiff_t at = 0; at < (width); at += LANES)
#define PER_RUN (32 / LANES)
#define EACH(q) for (ptrdiff_t q = 0; q < PER_RUN; q++)

RF_CELL_KERNEL float RF_ON(rf_total)(const lanes *run) {
    lanes half = plus(run[0], run[1]);
    return total_of(PER_RUN == 2 ? half : plus(half, plus(run[PER_RUN - 2], run[PER_RUN - 1])));
}

/* log(x) for a positive normal x, within 2e-7 * (1 + |log x|). */
RF_CELL_KERNEL lanes RF_ON(rf_log)(lanes x) {
    lanes mantissa = RF_ON(mantissa_of)(x);
    lanes s = over(minus(mantissa, all(1)), plus(mantissa, all(1))), z = times(s, s);
    lanes series = times_plus(times_plus(times_plus(all(2 / 7.f), z, all(0.4f)), z, all(2 / 3.f)), z, all(2));
    return times_plus(RF_ON(exponent_of)(x), all(0.69314718f), times(s, series));
}

/* exp(x) for x clipped to RF_WIDEST_EXPONENT, within a relative 4e-6 + 1e-7 * |x|. */
RF_CELL_KERNEL lanes RF_ON(rf_exp)(lanes x) {
    lanes twos = times(lower(higher(x, all(-RF_WIDEST_EXPONENT)), all(RF_WIDEST_EXPONENT)), all(1.44269504f));
    lanes whole = RF_ON(nearest)(twos), r = minus(twos, whole);
    lanes series = times_plus(times_plus(all(0.00133336f), r, all(0.00961813f)), r, all(0.05550411f));
    series = times_plus(times_plus(times_plus(series, r, all(0.24022651f)), r, all(0.69314718f)), r, all(1));
    return times(series, RF_ON(two_to)(whole));
}

/* The curve of a bundle with one more object. There are at least two grades. */
RF_CELL_KERNEL void RF_ON(rf_blend)(float *out, const float *curve, const rf_shape *shape, const rf_lift *lifts) {
    rf_shape grid = *shape;
    rf_lift first = lifts[0], second = lifts[1];
    RUNS(at, grid.cells) for (int row = 0; row < grid.rows; row++) {
        const float *a = rf_lifted(curve + at, grid, row, first), *b = rf_lifted(curve + at, grid, row, second);
        float *into = out + at + row * grid.stride;
        EACH(q) store(into + LANES * q,
                      times_plus(all(first.chance), load(a + LANES * q), times(all(second.chance), load(b + LANES * q))));
    }
    for (int grade = 2; grade < grid.grades; grade++) for (int row = 0; row < grid.rows; row++) {
        const float *next = rf_lifted(curve, grid, row, lifts[grade]);
        float *into = out + row * grid.stride;
        VECTORS(at, grid.cells) store(into + at, times_plus(all(lifts[grade].chance), load(next + at), load(into + at)));
    }
}

/* The same for a chore, whose lifts go down. Above the grid the curve is 0, for which `least` stands. */
RF_CELL_KERNEL void RF_ON(rf_burden)(float *out, const float *curve, const rf_shape *shape, const rf_lift *lifts, float least) {
    rf_shape grid = *shape;
    for (int row = 0; row < grid.rows; row++) {
        float *into = out + row * grid.stride;
        VECTORS(at, grid.cells) store(into + at, all(least));
        for (int grade = 0; grade < grid.grades; grade++) {
            rf_lift lift = lifts[grade];
            int wraps = row + lift.rows >= grid.rows, cells = lift.cells + wraps, at = 0;
            const float *from = curve + (row + lift.rows - wraps * grid.rows) * grid.stride;
            for (; at + cells + LANES <= grid.cells; at += LANES)
                store(into + at, times_plus(all(lift.chance), load(from + at + cells), load(into + at)));
            if (at + cells < grid.cells) {  /* the last vector reads past the row */
                lanes chance = times(all(lift.chance), load(rf_first_lanes + 16 - (grid.cells - at - cells)));
                store(into + at, times_plus(chance, load(from + at + cells), load(into + at)));
            }
        }
    }
}

/* Per cell, the log of the curve's power mean. Heights below `least` times the cell's first are raised to
 * that, so that no power underflows. */
RF_CELL_KERNEL void RF_ON(rf_heights)(float *heights, const float *curve, const rf_shape *shape, int power, float least) {
    rf_shape grid = *shape;
    int top_bit = rf_top_bit(power);
    lanes share = all(1.f / grid.rows), root = all(1.f / power);
    RUNS(at, grid.cells) {
        lanes scale[PER_RUN], total[PER_RUN], ratio[PER_RUN], raised[PER_RUN];
        EACH(q) scale[q] = over(all(1), load(curve + at + LANES * q)), total[q] = all(1);
        for (int row = 1; row < grid.rows; row++) {
            const float *from = curve + row * grid.stride + at;
            EACH(q) raised[q] = ratio[q] = higher(times(load(from + LANES * q), scale[q]), all(least));
            for (int bit = top_bit >> 1; bit; bit >>= 1) {
                EACH(q) raised[q] = times(raised[q], raised[q]);
                if (power & bit) EACH(q) raised[q] = times(raised[q], ratio[q]);
            }
            EACH(q) total[q] = plus(total[q], raised[q]);
        }
        EACH(q) store(heights + at + LANES * q, times_plus(root, RF_ON(rf_log)(times(total[q], share)),
                                                       RF_ON(rf_log)(load(curve + at + LANES * q))));
    }
}

RF_CELL_KERNEL float RF_ON(rf_dot)(const float *a, const float *b, int width) {
    lanes total[PER_RUN];
    EACH(q) total[q] = all(0);
    RUNS(at, width) EACH(q) total[q] = times_plus(load(a + at + LANES * q), load(b + at + LANES * q), total[q]);
    return RF_ON(rf_total)(total);
}

/* The curve raised to at least `least` in each cell, and its reciprocal. */
RF_CELL_KERNEL void RF_ON(rf_raise_curve)(float *raised, float *inverse, const float *curve, const float *least,
                                  const rf_shape *shape) {
    rf_shape grid = *shape;
    for (ptrdiff_t row = 0; row < grid.rows * grid.stride; row += grid.stride) VECTORS(at, grid.cells) {
        lanes height = higher(load(curve + row + at), load(least + at));
        store(raised + row + at, height);
        store(inverse + row + at, over(all(1), height));
    }
}

/* Per cell, the log of the largest factor by which an object raises the curve, there or at any lower level. */
RF_CELL_KERNEL void RF_ON(rf_gains)(float *gains, const float *raised, const float *inverse, const rf_shape *shape,
                               const rf_lift *lifts) {
    rf_shape grid = *shape;
    lanes highest = all(1);
    RUNS(at, grid.cells) {
        lanes factor[PER_RUN], ratio[PER_RUN];
        EACH(q) factor[q] = all(0);
        for (int grade = 0; grade < grid.grades; grade++) {
            rf_lift lift = lifts[grade];
            EACH(q) ratio[q] = all(1);
            const float *next = rf_lifted(raised + at, grid, 0, lift), *wrapped = raised + at - lift.cells;
            if (lift.cells || lift.rows) for (int row = 0; row < grid.rows; row++) {
                const float *from = row == lift.rows ? wrapped : next, *by = inverse + row * grid.stride + at;
                next = from + grid.stride;
                EACH(q) ratio[q] = higher(ratio[q], times(load(from + LANES * q), load(by + LANES * q)));
            }
            EACH(q) factor[q] = times_plus(all(lift.chance), ratio[q], factor[q]);
        }
        EACH(q) {
            lanes so_far = higher(RF_ON(highest_so_far)(factor[q]), highest);
            highest = RF_ON(all_last)(so_far);
            store(gains + at + LANES * q, RF_ON(rf_log)(so_far));
        }
    }
}

/* Per cell, the log of the largest ratio of a curve with a chore to the curve without, there or at any higher level. */
RF_CELL_KERNEL void RF_ON(rf_falls)(float *gains, const float *burdened, const float *inverse, const rf_shape *shape) {
    rf_shape grid = *shape;
    VECTORS(at, grid.cells) {
        lanes ratio = all(RF_FAINT);
        for (ptrdiff_t row = 0; row < grid.rows * grid.stride; row += grid.stride)
            ratio = higher(ratio, times(load(burdened + row + at), load(inverse + row + at)));
        store(gains + at, RF_ON(rf_log)(lower(ratio, all(1))));
    }
    float so_far = gains[grid.cells - 1];
    for (int cell = grid.cells - 2; cell >= 0; cell--) gains[cell] = so_far = gains[cell] > so_far ? gains[cell] : so_far;
}

RF_CELL_KERNEL void RF_ON(rf_open_bounds)(float *bounds, const float *heights, const float *multiplier, int width) {
    VECTORS(at, width) for (int k = 0; k < RF_FRACTIONS; k++)
        store(bounds + at * RF_FRACTIONS + LANES * k, times_plus(all(rf_fractions[k]), load(heights + at), load(multiplier + at)));
}

/* `bounds` bounds the priced heights of a bundle with any of the objects seen so far added. Returns the bound
 * on the sum of their powers when this object is added too, and then lets `bounds` include it. */
RF_CELL_KERNEL float RF_ON(rf_bound_with)(float *bounds, const float *gains, const float *prices, int width, float power) {
    lanes total = all(0);
    VECTORS(at, width) {
        lanes lowest = all(1e30f), gain = load(gains + at), price = load(prices + at);
        for (int k = 0; k < RF_FRACTIONS; k++) {
            float *bound = bounds + at * RF_FRACTIONS + LANES * k;
            lanes without = load(bound), with = times_plus(all(rf_fractions[k]), gain, minus(without, price));
            lowest = lower(lowest, with);
            store(bound, higher(without, with));
        }
        total = plus(total, RF_ON(rf_exp)(times(all(power), lowest)));
    }
    return total_of(total);
}

/* out = from + scale * step. `out` may be either of them. */
RF_CELL_KERNEL void RF_ON(rf_step)(float *out, const float *from, const float *step, float scale, int width) {
    RUNS(at, width) EACH(q) store(out + at + LANES * q, times_plus(all(scale), load(step + at + LANES * q), load(from + at + LANES * q)));
}

/* out = a * b, entry by entry. */
RF_CELL_KERNEL void RF_ON(rf_product)(float *out, const float *a, const float *b, int width) {
    VECTORS(at, width) store(out + at, times(load(a + at), load(b + at)));
}

/* Adds `scale` times `step` to the row of each object in a bundle. */
RF_CELL_KERNEL void RF_ON(rf_scatter)(float *rows, uint64_t bundle, const float *step, float scale, int width) {
    RUNS(at, width) {
        lanes scaled[PER_RUN];
        EACH(q) scaled[q] = times(all(scale), load(step + at + LANES * q));
        for (uint64_t rest = bundle; rest; rest &= rest - 1) {
            float *row = rows + rf_lowest_bit(rest) * width + at;
            EACH(q) store(row + LANES * q, plus(load(row + LANES * q), scaled[q]));
        }
    }
}

/* priced = heights + (multiplier - the bundle's prices). */
RF_CELL_KERNEL void RF_ON(rf_charge)(float *priced, const float *heights, const float *multiplier, const float *prices,
                                uint64_t bundle, int width) {
    RUNS(at, width) {
        lanes left[PER_RUN];
        EACH(q) left[q] = load(multiplier + at + LANES * q);
        for (uint64_t rest = bundle; rest; rest &= rest - 1) {
            const float *price = prices + rf_lowest_bit(rest) * width + at;
            EACH(q) left[q] = minus(left[q], load(price + LANES * q));
        }
        EACH(q) store(priced + at + LANES * q, plus(load(heights + at + LANES * q), left[q]));
    }
}

/* Replaces each x by exp(power * (x - offset)), and returns their sum. */
RF_CELL_KERNEL float RF_ON(rf_powers)(float *values, int width, float power, float offset) {
    lanes total = all(0);
    VECTORS(at, width) {
        lanes raised = RF_ON(rf_exp)(times(all(power), minus(load(values + at), all(offset))));
        store(values + at, raised);
        total = plus(total, raised);
    }
    return total_of(total);
}

/* Replaces each x by scale * log(x). */
RF_CELL_KERNEL void RF_ON(rf_logs)(float *values, int width, float scale) {
    VECTORS(at, width) store(values + at, times(all(scale), RF_ON(rf_log)(load(values + at))));
}

RF_CELL_KERNEL float RF_ON(rf_highest)(const float *values, int width) {
    lanes highest = load(values);
    VECTORS(at, width) highest = higher(highest, load(values + at));
    return RF_ON(first_of)(RF_ON(all_last)(RF_ON(highest_so_far)(highest)));
}

/* The log of the `power`-norm of exp(priced), at any scale. It uses `priced` up. */
RF_CELL_KERNEL float RF_ON(rf_score)(float *priced, int width, float power) {
    float offset = RF_ON(rf_highest)(priced, width);
    return offset + RF_ON(first_of)(RF_ON(rf_log)(all(RF_ON(rf_powers)(priced, width, power, offset)))) / power;
}

/* rf_score of up to RF_BATCH rows. */
RF_CELL_KERNEL void RF_ON(rf_scores)(float *scores, float *priced, int count, int width, float power) {
    float sums[RF_BATCH];
    VECTORS(at, RF_BATCH) store(sums + at, all(1));
    for (int k = 0; k < count; k++) scores[k] = RF_ON(rf_highest)(priced + k * width, width);
    for (int k = 0; k < count; k++) sums[k] = RF_ON(rf_powers)(priced + k * width, width, power, scores[k]);
    RF_ON(rf_logs)(sums, RF_BATCH, 1);
    for (int k = 0; k < count; k++) scores[k] += sums[k] / power;
}

/* out = a * b, raised to RF_FAINT. */
RF_CELL_KERNEL void RF_ON(rf_faint_product)(float *out, const float *a, const float *b, int width) {
    VECTORS(at, width) store(out + at, higher(times(load(a + at), load(b + at)), all(RF_FAINT)));
}

/* The sum of fixed * factors^power, with the factors raised to `least` so that no power underflows. */
RF_CELL_KERNEL float RF_ON(rf_power_sum)(const float *factors, const float *fixed, int width, int power, int top_bit,
                                    float least) {
    lanes total[PER_RUN], factor[PER_RUN], raised[PER_RUN];
    EACH(q) total[q] = all(0);
    RUNS(at, width) {
        EACH(q) raised[q] = factor[q] = higher(load(factors + at + LANES * q), all(least));
        for (int bit = top_bit >> 1; bit; bit >>= 1) {
            EACH(q) raised[q] = times(raised[q], raised[q]);
            if (power & bit) EACH(q) raised[q] = times(raised[q], factor[q]);
        }
        EACH(q) total[q] = times_plus(raised[q], load(fixed + at + LANES * q), total[q]);
    }
    return RF_ON(rf_total)(total);
}

/* Sets each entry's `loss` to minus the log of its weighted `power`-norm, and returns the least loss.
 * No factor is much above 1, so nothing overflows. */
RF_CELL_KERNEL float RF_ON(rf_rescore)(rf_entry *entries, int count, const float *table, const float *fixed, int width,
                                  int power, float least) {
    float lowest = 1e30f, sums[LANES], losses[LANES];
    store(sums, all(1));
    int top_bit = rf_top_bit(power);
    for (int k = 0; k < RF_MIN(4, count); k++) rf_prefetch(table + (ptrdiff_t)entries[k].index * width, width);
    for (int first = 0; first < count; first += LANES) {
        rf_entry *batch = entries + first;
        int size = RF_MIN(LANES, count - first);
        for (int k = 0; k < size; k++) {
            if (first + k + 4 < count) rf_prefetch(table + (ptrdiff_t)batch[k + 4].index * width, width);
            sums[k] = RF_ON(rf_power_sum)(table + (ptrdiff_t)batch[k].index * width, fixed, width, power, top_bit, least);
        }
        store(losses, times(all(-1.f / power), RF_ON(rf_log)(load(sums))));
        for (int k = 0; k < size; k++) {
            batch[k].loss = losses[k];
            lowest = RF_MIN(lowest, losses[k]);
        }
    }
    return lowest;
}

#undef lanes
#undef load
#undef store
#undef all
#undef plus
#undef minus
#undef times
#undef over
#undef times_plus
#undef higher
#undef lower
#undef total_of
#undef RUNS
#undef VECTORS
#undef PER_RUN
#undef EACH
#undef RF_CELL_KERNEL
#undef RF_ON
#undef LANES
