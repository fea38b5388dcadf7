/* A lattice put into the public results: text, times, confidences and alternatives. */
#ifndef PC_RESULTS_H
#define PC_RESULTS_H

#include "confidence.h"
#include "slots.h"

typedef struct {
    pc_result result;
    pc_word *words;
    char *text;
} pc_page;

typedef struct {
    const pc_graph *graph;
    const pc_calibration *calibration;
    double origin;        /* the time of the stream's frame 0 */
    uint64_t first_frame; /* the stream's frame at which the search began */
    uint32_t voice_end;   /* the search's frame after the last one with a voice */
    pc_surroundings around;
    pc_lattice lattice;
    pc_page main, alternative;
    pc_slot_writer *slots; /* NULL if the grammar has no parser */
} pc_results;

/* `limits` has its `words` filled in. */
pc_results *pc_results_new(pc_arena *arena, const pc_graph *graph, const pc_parser *parser,
                           const pc_calibration *calibration, const pc_limits *limits);

/* In seconds, of a frame of the stream. */
double pc_results_time(const pc_results *results, uint64_t frame);

/* Writes the lattice's best path to `main`, with no confidences. `quiet_since` is the start of a
 * result with no words, as a frame of the stream. */
pc_result *pc_results_write(pc_results *results, uint64_t quiet_since);

/* Then adds the confidences, the match and the slots, for a lattice that has been ranked. */
void pc_results_score(pc_results *results);

/* Of the lattice's best path, which must have words. */
float pc_results_match(const pc_results *results);

/* Both come after pc_results_score. */
void pc_results_cues(const pc_results *results, float *words, float *match, float *utterance);
const pc_result *pc_results_alternative(pc_results *results, size_t rank);

#endif
