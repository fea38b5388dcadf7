/* When an utterance is over, judged from the best path and from how steady the sound is. */
#ifndef PC_ENDPOINT_H
#define PC_ENDPOINT_H

#include "frontend.h"
#include "phonecat.h"
#include "search.h"

/* The most frames that the next utterance may take back from the one that ends. */
#define PC_REPLAY_FRAMES 60

/* Speech never keeps one level for long. A fan, a hum and digital silence do, whatever the
 * acoustic model makes of them. Starts from a zeroed struct. */
typedef struct {
    bool started;
    float smooth_db, low_db, high_db;
    uint32_t frames; /* since the level last left its band */
} pc_steadiness;

uint32_t pc_steadiness_update(pc_steadiness *steadiness, const pc_frame *frame);

typedef struct {
    pc_ending ending; /* PC_NOT_ENDED with a `replay`: start the search again, and say nothing */
    uint32_t replay;  /* how many frames belong to what comes next */
} pc_endpoint;

/* `steady`: pc_steadiness.frames of the last frame searched. `waited`: frames since the last
 * result. */
pc_endpoint pc_find_endpoint(pc_search *search, const pc_timeouts *timeouts, uint32_t steady,
                             uint64_t waited);

/* Whether the path that ends in `record` has a word during or after which the level moved. */
bool pc_has_speech(const pc_search *search, uint32_t record, uint32_t frames, uint32_t steady);

#endif
