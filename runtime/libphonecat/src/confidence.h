/* Confidences: logistic regressions on a few cues. The trainer's calibration.py fits the weights.
 *
 * In settings.pack: garbage_period (a number), and the float32 rows word_weights, match_weights and
 * utterance_weights, one weight a cue.
 */
#ifndef PC_CONFIDENCE_H
#define PC_CONFIDENCE_H

#include "lattice.h"

/* cffi-begin */
#define PC_WORD_CUES 6
#define PC_MATCH_CUES 6
#define PC_UTTERANCE_CUES 4
/* cffi-end */

typedef struct {
    uint32_t garbage_period;
    float word[PC_WORD_CUES], match[PC_MATCH_CUES], utterance[PC_UTTERANCE_CUES];
} pc_calibration;

void pc_calibration_read(pc_calibration *calibration, pc_pack *pack);

/* Turns log-likelihoods of all states into misfits against the garbage model, which may take any
 * state in any frame. A path's tally is the sum of its misfits. */
void pc_misfits(const float *scores, uint32_t count, float *misfits);

/* Each needs a ranked lattice whose best path has words. */
void pc_word_cues(const pc_lattice *lattice, uint32_t period, uint32_t word, float *cues);
void pc_match_cues(const pc_lattice *lattice, uint32_t period, float *cues);

float pc_probability(const float *weights, const float *cues, uint32_t count);

#endif
