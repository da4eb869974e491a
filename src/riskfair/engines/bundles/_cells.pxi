# The vector kernels, and bitmasks.

cdef extern from "_cells.h" nogil:
    enum:
        RF_FRACTIONS
        RF_BATCH
    const float RF_FAINT

    ctypedef struct Shape "rf_shape":
        int rows, cells, stride, grades

    ctypedef struct Lift "rf_lift":
        int cells, rows
        float chance

    ctypedef struct Entry "rf_entry":
        uint64_t bundle
        int index
        float loss

    int rf_lowest_bit(uint64_t mask)
    void rf_prefer_huge_pages(void* block, size_t size)
    void rf_blend "RF_CHOSEN(rf_blend)"(float* out, const float* curve, const Shape* grid, const Lift* lifts)
    void rf_burden "RF_CHOSEN(rf_burden)"(
        float* out, const float* curve, const Shape* grid, const Lift* lifts, float least)
    void rf_heights "RF_CHOSEN(rf_heights)"(
        float* heights, const float* curve, const Shape* grid, int power, float least)
    void rf_raise_curve "RF_NARROW(rf_raise_curve)"(
        float* raised, float* inverse, const float* curve, const float* least, const Shape* grid)
    void rf_gains "RF_CHOSEN(rf_gains)"(
        float* gains, const float* raised, const float* inverse, const Shape* grid, const Lift* lifts)
    void rf_falls "RF_CHOSEN(rf_falls)"(
        float* gains, const float* burdened, const float* inverse, const Shape* grid)
    void rf_open_bounds "RF_CHOSEN(rf_open_bounds)"(
        float* bounds, const float* heights, const float* multiplier, int width)
    float rf_bound_with "RF_CHOSEN(rf_bound_with)"(
        float* bounds, const float* gains, const float* prices, int width, float power)
    void rf_step "RF_CHOSEN(rf_step)"(
        float* out, const float* start, const float* step, float scale, int width)
    void rf_product "RF_CHOSEN(rf_product)"(float* out, const float* a, const float* b, int width)
    void rf_faint_product "RF_CHOSEN(rf_faint_product)"(float* out, const float* a, const float* b, int width)
    float rf_dot "RF_CHOSEN(rf_dot)"(const float* a, const float* b, int width)
    void rf_scatter "RF_CHOSEN(rf_scatter)"(
        float* rows, uint64_t bundle, const float* step, float scale, int width)
    void rf_charge "RF_CHOSEN(rf_charge)"(
        float* priced, const float* heights, const float* multiplier, const float* prices, uint64_t bundle,
        int width)
    float rf_powers "RF_CHOSEN(rf_powers)"(float* values, int width, float power, float offset)
    void rf_logs "RF_CHOSEN(rf_logs)"(float* values, int width, float scale)
    float rf_score "RF_CHOSEN(rf_score)"(float* priced, int width, float power)
    void rf_scores "RF_CHOSEN(rf_scores)"(float* scores, float* priced, int count, int width, float power)
    float rf_rescore "RF_CHOSEN(rf_rescore)"(
        Entry* entries, int count, const float* table, const float* fixed, int width, int power, float least)


cdef inline uint64_t bit_of(int j) noexcept nogil:
    return (<uint64_t> 1) << j


cdef inline int size_of(uint64_t bundle) noexcept nogil:
    cdef int size = 0
    while bundle:
        bundle &= bundle - 1
        size += 1
    return size
