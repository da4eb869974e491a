/* A clock that can be read without the GIL, which the limited API does not offer. */
#ifndef RISKFAIR_CLOCK_H
#define RISKFAIR_CLOCK_H

#include <time.h>

static inline long long rf_nanoseconds(void) {
    struct timespec now;
#ifdef _WIN32
    timespec_get(&now, TIME_UTC);
#else
    clock_gettime(CLOCK_MONOTONIC, &now);
#endif
    return (long long)now.tv_sec * 1000000000 + now.tv_nsec;
}

#endif
