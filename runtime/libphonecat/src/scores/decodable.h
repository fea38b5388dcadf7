/* All that the search and the policy know of the audio. The front end gives it, and a test may make
 * it up. */
#ifndef PC_DECODABLE_H
#define PC_DECODABLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The most frames that the next utterance may take back from the one that ends. */
#define PC_REPLAY_FRAMES 72

/* cffi-begin */
/* What voice activity detection makes of a frame. */
typedef struct {
    uint32_t since_speech, since_voicing; /* frames; with a network they are the same */
    bool steady; /* by rule, the level has not moved for so long that this is silence */
    bool dead;   /* by rule, digital silence or no more than a converter's hiss */
} pc_activity;

typedef struct {
    pc_activity activity;
    float level_db, noise_db; /* NaN without a network */
    float unsureness;         /* minus the highest log-posterior of a state of speech; 0 without a network */
    const float *lookahead;   /* (state_count) for pc_search_look_ahead, or NULL */
    float lookahead_weight;
    bool idle; /* in a sure pause, with the scores of the frame before */
} pc_frame;

typedef struct {
    void *source;
    /* Chooses the frame that the other two answer for. */
    void (*select)(void *source, uint64_t index, pc_frame *frame);
    /* (state_count), right for the listed states. */
    const float *(*scores)(void *source, const uint16_t *states, size_t count);
    /* How far each state trails the best one: (state_count). A network's have `densities_share` of
     * the densities' added: see blend.h. */
    void (*misfits)(void *source, float densities_share, float *misfits);
} pc_decodable;
/* cffi-end */

#endif
