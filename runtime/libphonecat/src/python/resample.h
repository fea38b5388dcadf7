/* The inner loop of the Python package's streaming resampler, which designs the filters. */
#ifndef PC_RESAMPLE_H
#define PC_RESAMPLE_H

#include <stddef.h>
#include <stdint.h>

/* cffi-begin */
#define PC_TAP_MULTIPLE 16

/* With p = position + n * down, out[n] is the dot product of the samples from p / up with the
 * filter for the fraction (p % up) / up. `filters`: (phases, taps). */
void pc_resample(const float *filters, size_t phases, size_t taps, uint32_t up, uint32_t down,
                 uint32_t position, const float *samples, float *out, size_t count);
/* cffi-end */

#endif
