/* The one place where the search's scores come from: the densities, from this library or another
 * engine, and the network where the model has one.
 *
 * Without a network, a state's score is its log-likelihood d_j. With one, there is a score for each
 * step, from the numbers blend.* in acoustics.pack:
 *   n_j   = log-posterior - prior * log-prior
 *   score = network * n_j + densities * clamp(d_j - d_b, -limit, limit)
 * where b is the state with the highest n_j. The clamp keeps a sound that the densities have never
 * met from deciding. A state whose n_j is more than `reach` below n_b takes -limit unscored.
 * Silence's log-posterior is taken times `doubt`, plus `silence`. It is one output where speech is spread
 * over many, so it would win wherever the network is unsure, as in echo. A sure pause loses nothing by that.
 * Where silence's n_j leads all the others by more than 3, d_j - d_b is taken as 0.
 */
#ifndef PC_BLEND_H
#define PC_BLEND_H

#include "tdnn.h"

typedef struct {
    float network, densities, prior, silence, doubt, reach, limit;
} pc_blend_weights;

/* All that scores a model's states. */
typedef struct pc_sources {
    const pc_acoustics *acoustics;
    pc_tdnn network;
    pc_blend_weights weights;
} pc_sources;

/* On false, `pack->problem` says why. */
bool pc_sources_read(pc_sources *sources, const pc_acoustics *acoustics, pc_pack *pack);

static inline bool pc_has_network(const pc_sources *sources) { return sources->network.depth > 0; }

/* How many frames one score stands for. */
static inline uint32_t pc_stride(const pc_sources *sources) {
    return pc_has_network(sources) ? PC_STEP_FRAMES : 1;
}

/* What is known of one frame, or with a network of one step. The caller keeps the arrays alive. */
typedef struct {
    const float *features;       /* (feature_count), or NULL to ask for a network's misfits alone */
    const float *likelihoods;    /* (state_count) from another engine, or NULL to score `features` */
    const float *log_posteriors; /* (outputs), or NULL without a network */
} pc_evidence;

typedef struct pc_blend pc_blend;

pc_blend *pc_blend_new(pc_arena *arena, const pc_sources *sources);

void pc_blend_begin(pc_blend *blend, pc_evidence evidence);

/* With a network: n_j, (state_count). */
const float *pc_blend_tdnn_scores(const pc_blend *blend);

/* The scores: (state_count), right for the listed states. The caller may change silence's. Nothing
 * is computed twice between two calls of pc_blend_begin. */
float *pc_blend_scores(pc_blend *blend, const uint16_t *states, size_t count);

/* How far each state trails the best one: by the network if there is one, since it has scored them
 * all already, and else by the densities. As a rival of speech, silence has its bias.
 * `misfits`: (state_count), none above `most`. */
void pc_blend_misfits(pc_blend *blend, float most, float *misfits);

/* With a network: adds `share` of how far each state of speech trails, by the densities, the best of those
 * within `reach`. The search needs many of them anyway. */
void pc_blend_add_rivals(pc_blend *blend, float share, float most, float *misfits);

/* For the small models of release 0.2.0: the same against every state, and a pause's misfit
 * counts whole. */
void pc_blend_add_misfits(pc_blend *blend, float share, float most, float *misfits);

#endif
