/* When an utterance is over, judged from the best path and from how steady the sound is. */
#ifndef PC_ENDPOINT_H
#define PC_ENDPOINT_H

#include "frontend.h"
#include "phonecat.h"
#include "search.h"

/* The most frames that the next utterance may take back from the one that ends. */
#define PC_REPLAY_FRAMES 60

/* Speech never keeps one level for long, as a fan, a hum and digital silence do. And it has a voice
 * in it, which bursts of noise lack. Both hold whatever the acoustic model makes of the sound. */
typedef struct {
    uint32_t steady;   /* frames since the level last left its band */
    uint32_t unvoiced; /* frames since there was a voice */
} pc_lull;

/* Starts from a zeroed struct. */
typedef struct {
    bool started;
    float smooth_db, low_db, high_db, voicing;
    pc_lull lull;
} pc_steadiness;

pc_lull pc_steadiness_update(pc_steadiness *steadiness, const pc_frame *frame);

typedef struct {
    pc_ending ending; /* PC_NOT_ENDED with a `replay`: start the search again, and say nothing */
    uint32_t replay;  /* how many frames belong to what comes next */
} pc_endpoint;

/* `lull`: at the last frame searched. `waited`: frames since the last result. */
pc_endpoint pc_find_endpoint(pc_search *search, const pc_timeouts *timeouts, pc_lull lull,
                             uint64_t waited);

/* Whether the path that ends in `record` has a word after whose start the level moved and a voice
 * was heard. */
bool pc_has_speech(const pc_search *search, uint32_t record, uint32_t frames, pc_lull lull);

#endif
