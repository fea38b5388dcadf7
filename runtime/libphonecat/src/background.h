/* How well any ordinary speech explains a sound, which is what a keyword must beat. It is a bigram of
 * the network's outputs from one step to the next, in the optional arrays of acoustics.pack:
 *
 *   background.starts    uint32, 1 x (outputs + 1): output i owns that range of
 *   background.targets   uint16, 1 x any
 *   background.chances   float32, the same size
 *
 * With the network's posteriors y and priors p, the forward algorithm runs on
 *   P(j | i) = 0.97 chance(i, j) + 0.03 p_j    and the emissions    (y_j / p_j^0.6)^(1/3)
 * A step's misfit is the log of the highest y_j, less 3 times that of the step's total.
 */
#ifndef PC_BACKGROUND_H
#define PC_BACKGROUND_H

#include "network.h"

typedef struct {
    const uint32_t *starts; /* NULL if the model has none */
    const uint16_t *targets;
    const float *chances;
} pc_background;

/* On false, `pack->problem` says why. */
bool pc_background_read(pc_background *background, pc_pack *pack, const pc_network *network);

typedef struct pc_background_state pc_background_state;

/* NULL when out of memory. Nothing after this allocates. */
pc_background_state *pc_background_state_new(const pc_background *background, const pc_network *network);
void pc_background_state_free(pc_background_state *state);
void pc_background_state_reset(pc_background_state *state);

/* Takes the next step's `log_posteriors`: (outputs). */
float pc_background_misfit(pc_background_state *state, const float *log_posteriors);

#endif
