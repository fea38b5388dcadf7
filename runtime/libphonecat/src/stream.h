/* A stream's state. Frames pass through three counts: heard >= scored >= searched. */
#ifndef PC_STREAM_H
#define PC_STREAM_H

#include "endpoint.h"
#include "model.h"
#include "results.h"
#include "scorer.h"
#include "speaker.h"

struct pc_stream {
    const pc_model *model;
    pc_timeouts timeouts;
    float least_match;

    pc_frontend *frontend;
    pc_speaker *speaker;
    pc_scorer *scorer; /* NULL when the scores come from another engine */
    pc_search *search;
    pc_results *results;
    float *scores, *misfits; /* (state_count) */
    uint16_t *all_states;

    /* The latest frames, so that the next utterance can begin a little in the past.
     * Frame t is in row t % ring_size. */
    uint32_t ring_size;
    float *ring_features, *ring_scores;
    pc_lull *ring_lulls;
    bool *ring_dead;

    uint64_t samples; /* since the reset */
    pc_steadiness steadiness;
    uint64_t heard, scored, searched;
    uint64_t examined; /* frames before this have had their chance to be an endpoint */
    uint64_t answered; /* frames before this belong to results already given */

    /* A result has been given. The search keeps its lattice until the stream is used again. */
    enum { PC_LISTENING, PC_ANSWERED, PC_FINISHED } phase;
};

/* Makes a stream that has given a result ready for more. */
void pc_stream_resume(pc_stream *stream);

/* Forgets the frames, but not how many samples have gone by. */
void pc_stream_begin_recording(pc_stream *stream);

/* Starts the search afresh at a frame that is still in the ring. */
void pc_stream_search_from(pc_stream *stream, uint64_t frame);

/* cffi-begin */
/* For measuring an oracle: keeps to one cluster, or with a negative number selects again. False if
 * there is no such cluster. */
bool pc_stream_fix_cluster(pc_stream *stream, int cluster);
/* cffi-end */

#endif
