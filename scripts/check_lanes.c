/* Runs the bundle engine's kernels on fixed inputs. See check_lanes.sh.
 *
 * With no argument it prints every result. Given a file of such results, it compares its own with them.
 */
#include <math.h>
#include <stdio.h>

#include "_cells.h"

#define TOLERANCE 1e-5 /* a fifth of tolerances.SCORE */

enum { MOST_CELLS = 96, MOST_ROWS = 16, OBJECTS = 12, GRADES = 3, ENTRIES = 37 };
enum { CURVE = 2 * MOST_CELLS * MOST_ROWS };

static FILE *expected;
static double worst;
static int failures;

static float uniform(void) {
    static uint32_t state = 1;
    state = state * 1664525u + 1013904223u;
    return (float)((state >> 16) + 1) / 65536;
}

static void fill(float *values, int count, float low, float span) {
    for (int k = 0; k < count; k++) values[k] = low + span * uniform();
}

static void report(const char *kernel, const float *values, int count) {
    for (int k = 0; k < count; k++) {
        double other = NAN;
        if (!expected) {
            printf("%.9g\n", values[k]);
            continue;
        }
        double error = fscanf(expected, "%lf", &other) == 1 ? fabs(values[k] - other) / (1 + fabs(other)) : NAN;
        worst = fmax(worst, error);
        if (!(error < TOLERANCE) && failures++ < 10) printf("%s: %.9g, not %.9g\n", kernel, values[k], other);
    }
}

static void report_log(const char *kernel, float value) {
    value = logf(value);
    report(kernel, &value, 1);
}

static void run_curves(int cells, int rows, int power) {
    static float curves[OBJECTS + 1][CURVE], raised[CURVE], inverse[CURVE], bounds[RF_FRACTIONS * MOST_CELLS];
    float heights[MOST_CELLS], least[MOST_CELLS], gains[MOST_CELLS], prices[MOST_CELLS];
    rf_shape shape = {rows, cells, 2 * cells, GRADES};
    for (int k = 0; k < CURVE; k++) {
        for (int size = 0; size <= OBJECTS; size++) curves[size][k] = k % shape.stride < cells ? 1 : 1e-18f;
        raised[k] = inverse[k] = 1;
    }
    for (int size = 0; size < OBJECTS; size++) {
        rf_lift lifts[GRADES] = {{0, 0, 0.25f}, {0, 0, 0.25f}, {0, 0, 0.5f}};
        for (int grade = 1; grade < GRADES; grade++) {
            lifts[grade].cells = (int)(uniform() * cells / 4);
            lifts[grade].rows = (int)(uniform() * 999) % rows;
        }
        fill(least, cells, 0.125f, 0.25f);
        fill(prices, cells, 0, 0.5f);
        RF_NARROW(rf_raise_curve)(raised + cells, inverse + cells, curves[size] + cells, least, &shape);
        RF_CHOSEN(rf_gains)(gains, raised + cells, inverse + cells, &shape, lifts);
        report("gains", gains, cells);
        RF_CHOSEN(rf_burden)(raised + cells, curves[size] + cells, &shape, lifts, 1e-18f);
        RF_CHOSEN(rf_falls)(heights, raised + cells, inverse + cells, &shape);
        report("burden and falls", heights, cells);
        RF_CHOSEN(rf_blend)(curves[size + 1] + cells, curves[size] + cells, &shape, lifts);
        RF_CHOSEN(rf_heights)(heights, curves[size + 1] + cells, &shape, power, powf(1e-30f, 1.f / power));
        report("heights", heights, cells);
        if (size % 4 == 0) RF_CHOSEN(rf_open_bounds)(bounds, heights, least, cells);
        report_log("bound_with", powf(RF_CHOSEN(rf_bound_with)(bounds, gains, prices, cells, power), 1.f / power));
    }
}

static void run_columns(int width, int power) {
    static float table[ENTRIES * MOST_CELLS], prices[64 * MOST_CELLS];
    float fixed[MOST_CELLS], row[MOST_CELLS], scores[ENTRIES];
    uint64_t bundle = 0x8000000100000025;
    rf_entry entries[ENTRIES];
    fill(table, ENTRIES * width, 0, 1);
    fill(prices, 64 * width, 0, 0.5f);
    fill(fixed, width, 0, 1);
    for (int k = 0; k < ENTRIES; k++) entries[k] = (rf_entry){0, k * 5 % ENTRIES, 0};
    float lowest = RF_CHOSEN(rf_rescore)(entries, ENTRIES, table, fixed, width, power, powf(RF_FAINT, 1.f / power));
    report("rescore", &lowest, 1);
    for (int k = 0; k < ENTRIES; k++) report("rescore", &entries[k].loss, 1);
    report_log("dot", RF_CHOSEN(rf_dot)(table, fixed, width));
    RF_CHOSEN(rf_scatter)(prices, bundle, fixed, 0.5f, width);
    RF_CHOSEN(rf_charge)(row, table, fixed, prices, bundle, width);
    report("scatter and charge", row, width);
    scores[0] = RF_CHOSEN(rf_score)(row, width, power);
    report("score", scores, 1);
    RF_CHOSEN(rf_step)(row, table, fixed, 0.5f, width);
    RF_CHOSEN(rf_product)(row, row, fixed, width);
    RF_CHOSEN(rf_faint_product)(row, row, table, width);
    RF_CHOSEN(rf_logs)(row, width, 0.5f);
    report("step, products and logs", row, width);
    report_log("powers", RF_CHOSEN(rf_powers)(row, width, 2, -1));
    RF_CHOSEN(rf_scores)(scores, table, RF_BATCH - 3, width, power);
    report("scores", scores, RF_BATCH - 3);
}

int main(int count, char **arguments) {
    if (count > 1 && !(expected = fopen(arguments[1], "r"))) return 2;
    for (int cells = 32; cells <= MOST_CELLS; cells += 32)
        for (int power = 1; power <= 64; power += 1 + power / 8) {
            run_curves(cells, 1 + power % MOST_ROWS, power);
            run_columns(cells, power);
        }
    if (expected) printf("%d results differ; the largest error is %.1e\n", failures, worst);
    return failures > 0;
}
