/* A stream's state. Frames are heard, then ready (see hearing.h), then searched. */
#ifndef PC_STREAM_H
#define PC_STREAM_H

#include "endpoint.h"
#include "results.h"

/* The most that an utterance's speech has reached, by the two measures of bands.h. */
typedef struct {
    float level, loudness;
} pc_voice;

struct pc_stream {
    const pc_model *model;
    pc_timeouts timeouts;
    float least_match;

    pc_hearing *hearing;
    pc_blend *blend;
    pc_search *search;
    pc_results *results;
    float *misfits; /* (state_count) */
    pc_takeover takeover;
    pc_voice voice;
    uint64_t voice_frame; /* the last one with speech near that level */
    pc_caller caller;

    uint64_t samples;  /* since the reset */
    uint64_t searched; /* frames */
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

/* How loud the utterance was that the last call ended. NaN without a network, or without speech. */
float pc_stream_level_db(const pc_stream *stream);
/* cffi-end */

#endif
