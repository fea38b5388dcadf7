/* Samples to the misfits of all states, on every third frame: what the search for keywords takes. */
#ifndef PC_KEYWORD_SCORES_H
#define PC_KEYWORD_SCORES_H

#include "keyword_search.h"
#include "model.h"

/* cffi-begin */
typedef struct pc_keyword_scores pc_keyword_scores;

/* NULL when out of memory. Nothing after this allocates. */
pc_keyword_scores *pc_keyword_scores_new(const pc_model *model);
void pc_keyword_scores_free(pc_keyword_scores *scores);
void pc_keyword_scores_reset(pc_keyword_scores *scores);
uint32_t pc_keyword_scores_states(const pc_keyword_scores *scores);

/* Takes finite samples, advancing `*samples` and `*count`, until the next misfits are ready:
 * (state_count), valid until the next call. NULL means that all were taken. */
const float *pc_keyword_scores_next(pc_keyword_scores *scores, const float **samples, size_t *count);

/* At the end of the audio: call until NULL for the frames still held back, then reset. */
const float *pc_keyword_scores_flush(pc_keyword_scores *scores);

/* The search's settings for misfits of this model's kind. */
const pc_keyword_settings *pc_keyword_settings_of(const pc_model *model);

/* The background's misfit in the step that was last given: 0 if the model has none. */
float pc_keyword_scores_background(const pc_keyword_scores *scores);
/* cffi-end */

#endif
