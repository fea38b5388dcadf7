/* When an utterance is over, judged from the best path and from when there was last speech. */
#ifndef PC_ENDPOINT_H
#define PC_ENDPOINT_H

#include "hearing.h"
#include "phonecat.h"
#include "search.h"


typedef struct {
    pc_ending ending; /* PC_NOT_ENDED with a `replay`: start the search again, and say nothing */
    uint32_t replay;  /* how many frames belong to what comes next */
} pc_endpoint;

/* `lull`: at the last frame searched. `close_by`: a network has lately heard speech as loud as the
 * speaker's. `waited`: frames since the last result. */
pc_endpoint pc_find_endpoint(pc_search *search, const pc_timeouts *timeouts, pc_lull lull,
                             bool close_by, uint64_t waited);

/* Whether the path that ends in `record` has a word after whose start speech was heard. */
bool pc_has_speech(const pc_search *search, uint32_t record, uint32_t frames, pc_lull lull);

#endif
