/* For the Python package, and not installed: a stream whose scores come from another engine.
 *
 * Such a stream also returns from pc_stream_accept and pc_stream_finish, with a NULL result, when
 * it has frames to be scored. So the caller's loop has one more branch:
 *
 *   accept the rest (or finish)
 *   if there is a result: use it, and go round again (or, after finish, stop)
 *   else if pc_stream_unscored gives frames: score them, call pc_stream_scored, go round again
 *   else: stop
 */
#ifndef PC_ENGINE_H
#define PC_ENGINE_H

#include "phonecat.h"

/* cffi-begin */
typedef struct {
    const float *features; /* (frames, feature_count) */
    float *scores;         /* (frames, state_count): the log-likelihoods go here */
    size_t frames, feature_count, state_count;

    /* With a network. The frames above are then each step's middle one. */
    const float *inputs;   /* (steps, PC_NETWORK_INPUTS) */
    float *log_posteriors; /* (steps, output_count): the network's answers go here */
    size_t steps, output_count;
    bool first; /* the network starts from a state of zeros */
} pc_block;

/* pc_stream_new for such a stream. */
pc_status pc_stream_new_unscored(const pc_model *model, pc_stream **stream);

/* Returns its frames plus its steps, which is always 0 for an ordinary stream. */
size_t pc_stream_unscored(pc_stream *stream, pc_block *block);
void pc_stream_scored(pc_stream *stream);
/* cffi-end */

#endif
