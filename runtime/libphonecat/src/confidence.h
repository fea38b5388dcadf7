/* Confidences: logistic regressions on a few cues. The trainer's calibration/ fits the weights.
 *
 * In settings.pack: the numbers garbage_period, borrowed_frames, allowance and densities_share, and
 * the float32 rows word_weights, match_weights and utterance_weights, one weight a cue.
 */
#ifndef PC_CONFIDENCE_H
#define PC_CONFIDENCE_H

#include "lattice.h"

/* cffi-begin */
#define PC_WORD_CUES 8
#define PC_MATCH_CUES 2
#define PC_UTTERANCE_CUES 4

typedef struct pc_stream pc_stream;

/* For calibration: the cues of the result that the last call gave, which must have words.
 * `words`: (word_count, PC_WORD_CUES). */
void pc_stream_cues(const pc_stream *stream, float *words, float *match, float *utterance);
/* cffi-end */

typedef struct {
    uint32_t garbage_period;
    float borrowed_frames; /* of the utterance's mean misfit, to steady that of a short word */
    float allowance;       /* for the worst word's log misfit, times the log of the number of words */
    float densities_share; /* of their misfits in words that is added to a network's */
    float word[PC_WORD_CUES], match[PC_MATCH_CUES], utterance[PC_UTTERANCE_CUES];
} pc_calibration;

void pc_calibration_read(pc_calibration *calibration, pc_pack *pack);

/* A misfit is how far a state trails the garbage model, which may take any state in any frame (see
 * pc_blend_misfits). A path's tally is the sum of its misfits. */

/* For a frame that is taken for silence by its level. Were it free, a word that lingered there
 * would have a low mean misfit, whatever had been said. */
void pc_lull_misfits(uint32_t count, float *misfits);

/* Each needs a ranked lattice whose best path has words. The first cue is always 1. */

/* Then: the word's margin and its square root; logs of its rivals' weight, of its mean misfit, of
 * its frames, and of the size of the vocabulary; and the noisiness, from 0 to 1. */
void pc_word_cues(const pc_lattice *lattice, uint32_t period, uint32_t vocabulary, uint32_t place,
                  float noisiness, float *cues);

/* Then: the log of the misfit per frame of speech. The pauses' misfit counts, because silence
 * swallows much of what a grammar cannot explain. A word that is far worse than the rest sets it
 * alone, or one unlisted word would pass in a long phrase. The word `unknown` fits anything. */
void pc_match_cues(const pc_lattice *lattice, const pc_calibration *calibration, uint32_t unknown,
                   float *cues);

/* Then: the log-odds of `all_right`, which is the product of the words' confidences; the margin of
 * the second best reading; the log of the number of words. */
void pc_utterance_cues(const pc_lattice *lattice, float all_right, float *cues);

float pc_probability(const float *weights, const float *cues, uint32_t count);

#endif
