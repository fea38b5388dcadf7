#include "resample.h"

/* Separate sums let the compiler use SIMD without reordering any addition. */
static float dot(const float *filter, const float *samples, size_t taps) {
    float sums[PC_TAP_MULTIPLE] = {0}, total = 0;
    for (const float *end = filter + taps; filter < end;) {
        for (int lane = 0; lane < PC_TAP_MULTIPLE; lane++) sums[lane] += filter[lane] * samples[lane];
        filter += PC_TAP_MULTIPLE;
        samples += PC_TAP_MULTIPLE;
    }
    for (int lane = 0; lane < PC_TAP_MULTIPLE; lane++) total += sums[lane];
    return total;
}

void pc_resample(const float *filters, size_t phases, size_t taps, uint32_t up, uint32_t down,
                 uint32_t position, const float *samples, float *out, size_t count) {
    for (size_t n = 0; n < count; n++, position += down) {
        samples += position / up;
        position %= up;
        out[n] = dot(filters + (uint64_t)position * phases / up * taps, samples, taps);
    }
}
