/* A lattice put into the public results: text, times, confidences and the verdict. */
#ifndef PC_RESULTS_H
#define PC_RESULTS_H

#include "confidence.h"
#include "phonecat.h"

typedef struct {
    pc_result result;
    pc_word words[PC_MOST_WORDS];
    char *text;
} pc_page;

typedef struct {
    const pc_graph *graph;
    const pc_calibration *calibration;
    double origin;        /* the time of the stream's frame 0 */
    uint64_t first_frame; /* the stream's frame at which the search began */
    uint32_t voice_end;   /* the search's frame after the last one with a voice */
    float noisiness;      /* a cue of confidence.h */
    float doubt;          /* taken from the log-odds of `match`: the voice may be someone else's */
    pc_lattice lattice;
    pc_page main, alternative;
} pc_results;

/* NULL when out of memory. */
pc_results *pc_results_new(const pc_graph *graph, const pc_calibration *calibration);
void pc_results_free(pc_results *results);

/* Both write the lattice's best path to `main`. `quiet_since` is the start of a result with no
 * words, as a frame of the stream. */
const pc_result *pc_results_partial(pc_results *results, uint64_t quiet_since);
const pc_result *pc_results_final(pc_results *results, uint64_t quiet_since, pc_ending ending,
                                 bool complete, float least_match);

/* Of the lattice's best path, which must have words, with `doubt` taken from its log-odds. */
float pc_results_match(const pc_results *results, float doubt);

/* Both come after pc_results_final. */
void pc_results_cues(const pc_results *results, float *words, float *match, float *utterance);
const pc_result *pc_results_alternative(pc_results *results, size_t rank);

#endif
