/* A stream's way from samples to what the search is scored by, with the latest of it kept, so that
 * the next utterance can begin a little in the past.
 *
 * It is kept in rows. A row is one frame, or with a network one step of three. Frames are heard
 * first, and are ready once the network, or another engine, has answered for them.
 */
#ifndef PC_HEARING_H
#define PC_HEARING_H

#include "activity.h"
#include "engine.h"
#include "model.h"
#include "speaker.h"

/* The most frames that the next utterance may take back from the one that ends. */
#define PC_REPLAY_FRAMES 60

typedef struct {
    pc_lull lull;
    bool dead;   /* digital silence, or no more than a converter's hiss; only without a network */
    float level, floor, loudness; /* on the scale of bands.h; only with one */
} pc_moment;

typedef struct {
    const pc_sources *sources;
    pc_frontend *frontend;
    pc_speaker *speaker;
    pc_network_state *network; /* NULL if there is none, or another engine runs it */
    pc_splicer splicer;
    pc_activity activity;

    uint32_t stride, rows; /* row r is at r % rows */
    float *features;
    float *likelihoods;     /* only from another engine */
    float *inputs;          /* the network's */
    float *log_posteriors;  /* in the row of the input that brought them out */
    pc_moment *moments;

    uint64_t heard;         /* frames */
    uint64_t scored;        /* rows with likelihoods from another engine */
    uint64_t made, run;     /* the network's inputs */
    bool flushed;
} pc_hearing;

/* `native`: whether this library scores. NULL when out of memory. Nothing after this allocates. */
pc_hearing *pc_hearing_new(const pc_model *model, bool native);
void pc_hearing_free(pc_hearing *hearing);

/* Forgets the frames, but not what it knows of the speaker. */
void pc_hearing_reset(pc_hearing *hearing);

/* Hears one more frame, as pc_frontend_next takes it. False if the samples ran out first, or there
 * is no room without losing the frames that may be replayed before `examined`. */
bool pc_hearing_next(pc_hearing *hearing, const float **samples, size_t *count, uint64_t examined);

/* The network's inputs wait until enough have come to be run together. This runs those that have. */
void pc_hearing_answer(pc_hearing *hearing);

/* As pc_hearing_next at the end of the audio, for what is held back. `flushed` says when that is all. */
bool pc_hearing_flush(pc_hearing *hearing, uint64_t examined);

/* How many frames are ready. The next two take one of those. */
uint64_t pc_hearing_ready(const pc_hearing *hearing);
pc_evidence pc_hearing_evidence(const pc_hearing *hearing, uint64_t frame);
pc_moment pc_hearing_moment(const pc_hearing *hearing, uint64_t frame);

/* See engine.h. */
size_t pc_hearing_unscored(const pc_hearing *hearing, pc_block *block);
void pc_hearing_scored(pc_hearing *hearing);

#endif
