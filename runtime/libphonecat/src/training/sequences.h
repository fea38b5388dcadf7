/* For the network's sequence training: the forward-backward algorithm over a bigram of its outputs.
 * A path has one output in each step. The right paths stay near the alignment. */
#ifndef PC_SEQUENCES_H
#define PC_SEQUENCES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* cffi-begin */
/* p(j | i) = leak * unigram[j], plus chances[k] where starts[i] <= k < starts[i + 1] and
 * targets[k] = j. */
typedef struct {
    uint32_t outputs;
    const int32_t *starts, *targets;
    const float *chances, *unigram;
    float leak;
    float beam; /* an output whose forward probability is below this share of the best is dropped */
} pc_bigram;

/* For one recording. `emissions`: (steps, outputs), all positive. `right`: (steps, right_count), the
 * outputs that a right path may take, at least one in each step; negative ones are skipped.
 * Adds each output's posterior among all paths to `errors`, less that among the right ones, and adds
 * minus the log-posterior of the right paths to `*loss`. False when out of memory. */
bool pc_sequence_errors(const pc_bigram *bigram, const float *emissions, const int32_t *right,
                        size_t right_count, size_t steps, float *errors, double *loss);
/* cffi-end */

#endif
