/* For training: forward-backward along one long transcript, a block of frames at a time.
 *
 * A state is entered from itself or from one of the three before it. Some states are gaps, which
 * stand for speech that the transcript lacks. A gap may also be entered from any earlier gap, so
 * text that was never spoken takes no time.
 */
#ifndef PC_CHAIN_H
#define PC_CHAIN_H

#include <stdint.h>

/* cffi-begin */
#define PC_CHAIN_REACH 3

typedef struct {
    uint32_t states, gap_count, sound_count;
    const int32_t *sounds; /* (states): the column of the likelihoods that each emits */
    const double *steps;   /* (1 + reach, states): the chance of entering from so many back */
    const int32_t *gaps;   /* (gap_count): their states, rising */
    double jump, decay;    /* the chance of a jump over n gaps is jump * decay^n */
} pc_chain;

/* `likelihoods`: (frames, sound_count). `trellis`: (1 + frames, reach + states), whose first row
 * is given and whose first columns are zero. Fills the other rows, each scaled to sum to 1, and
 * returns the log-likelihood. */
double pc_chain_forward(const pc_chain *chain, const double *likelihoods, uint32_t frames,
                        double *trellis);

/* `future`: (states), the likelihood of what follows the block from each state, at any scale. It
 * becomes that of what follows the frame before the block. Adds to `posteriors`, (frames,
 * sound_count), and writes each frame's median state. `scratch`: (states). */
void pc_chain_backward(const pc_chain *chain, const double *likelihoods, uint32_t frames,
                       const double *trellis, double *future, double *scratch, float *posteriors,
                       int32_t *medians);

/* The likelihood of each frame given those before, where any sound may follow any by `priors`.
 * `stay`, `priors` and `belief` are (sounds). `belief` carries on from block to block. */
void pc_chain_any_sounds(const double *likelihoods, uint32_t frames, uint32_t sounds,
                         const double *stay, const double *priors, double *belief, double *result);
/* cffi-end */

#endif
