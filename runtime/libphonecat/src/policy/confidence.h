/* Confidences: logistic regressions on a few cues. The trainer's calibration/ fits the weights. */
#ifndef PC_CONFIDENCE_H
#define PC_CONFIDENCE_H

#include "search/lattice.h"

/* cffi-begin */
#define PC_WORD_CUES 8
#define PC_MATCH_CUES 9
#define PC_UTTERANCE_CUES 4
/* cffi-end */

typedef struct {
    uint32_t garbage_period;
    float steady_misfit;       /* of speech's states, where the VAD's rule hears a steady sound */
    float unvoiced_confidence; /* the most in a word that starts after the voice has ended */
    float state_weight;        /* how many judged frames a state is worth. 0 judges by frames alone. */
    float borrowed_frames;     /* of the utterance's mean misfit, to steady that of a short word */
    float stray_db;            /* speech this far below the words' peak is no stray speech */
    float even_match;          /* that a voice needs to count as a speaker's, whatever the caller's threshold */
    /* Only for judging by frames: */
    float word_allowance;  /* for the worst word's log misfit, which is worse by chance alone */
    float allowance;       /* more of that, times the log of the number of words */
    float pause_share;     /* how far the pauses' misfit counts against a match */
    float densities_share; /* of their misfits in words that is added to a network's */
    float word[PC_WORD_CUES], match[PC_MATCH_CUES], utterance[PC_UTTERANCE_CUES];
} pc_calibration;

/* A misfit is how far a state trails the garbage model, which may take any state in any frame (see
 * decodable.h). A word's misfit is the mean over its judged frames.
 *
 * But a path hurries through the sounds that were not said, and lingers on those that were. So with a
 * `state_weight`, which needs misfits in every frame, each state also counts once as it is left, however
 * short it was. A tally's whole part is then the number of states, and its fraction is the weighted sum of
 * misfits in units of PC_TALLY_UNIT. That keeps a search's tokens and records at 16 bytes. */
#define PC_TALLY_UNIT (1.0f / 16384)

/* What a lattice does not tell. */
typedef struct {
    float stray, unsureness; /* see stray.h */
    float noisiness;         /* from 0 to 1 */
    bool late;               /* a word that starts in the first frame may have begun before the audio did */
} pc_surroundings;

/* Each needs a ranked lattice whose best path has words. The first cue is always 1. */

/* Then: the word's margin and its square root; logs of its rivals' weight, of its mean misfit, of
 * its frames, and of the size of the vocabulary; and the noisiness. */
void pc_word_cues(const pc_lattice *lattice, const pc_calibration *calibration, uint32_t vocabulary,
                  uint32_t place, float noisiness, float *cues);

/* Then: log(2 + the words' misfit); how far that of the worst word is above it; the square of the stray
 * speech; 1 / the root of the number of states, since little sound is little evidence; the log of the frames
 * for each state; the noisiness; the unsureness, since nothing trails by much in a crowd's babble, where no
 * state is likely; and the log of the number of words, since the worst of many is worse by chance alone.
 * The word `unknown` fits anything, and one that was cut off is not taken for the worst.
 *
 * Judging by frames, there is one cue: the log of the misfit, with the pauses' counted in. A word that is
 * far worse than the rest sets it alone. */
void pc_match_cues(const pc_lattice *lattice, const pc_calibration *calibration, uint32_t unknown,
                   pc_surroundings around, float *cues);

/* Then: the log-odds of `all_right`, which is the product of the words' confidences; the margin of
 * the second best reading; the log of the number of words. */
void pc_utterance_cues(const pc_lattice *lattice, float all_right, float *cues);

float pc_probability(const float *weights, const float *cues, uint32_t count);

#endif
