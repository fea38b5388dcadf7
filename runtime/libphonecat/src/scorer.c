#include "scorer.h"

#include <stdlib.h>
#include <string.h>

#include "kernels.h"

#define BATCH_STATES 32
#define BATCH_TERMS 1024

struct pc_scorer {
    const pc_acoustics *acoustics;
    const pc_kernels *kernels;
    pc_selection selection;
    float squares[2 * PC_MAX_FEATURES]; /* [x, x^2] */
    float *pairs, *ubm_scores, *terms;
    uint32_t *candidates, *shortlist;
};

static float *new_floats(size_t count) {
    size_t size = (count * sizeof(float) / 64 + 2) * 64; /* the kernels overrun by a vector */
    float *values = aligned_alloc(64, size);
    return values ? memset(values, 0, size) : NULL;
}

pc_scorer *pc_scorer_new(const pc_acoustics *acoustics) {
    pc_scorer *scorer = calloc(1, sizeof *scorer);
    if (!scorer) return NULL;
    scorer->acoustics = acoustics;
    scorer->kernels = pc_kernels_best();
    scorer->selection.projected = new_floats((size_t)PC_LANES * acoustics->vectors.width);
    scorer->pairs = new_floats(acoustics->precisions.width);
    scorer->ubm_scores = new_floats(acoustics->ubm_diagonal.rows);
    scorer->terms = new_floats(BATCH_TERMS + (size_t)acoustics->most_units * PC_LANES);
    scorer->candidates = calloc(acoustics->ubm_diagonal.rows + 1, sizeof(uint32_t));
    scorer->shortlist = calloc(acoustics->shortlist + 1, sizeof(uint32_t));
    if (scorer->selection.projected && scorer->pairs && scorer->ubm_scores && scorer->candidates &&
        scorer->terms && scorer->shortlist)
        return scorer;
    pc_scorer_free(scorer);
    return NULL;
}

void pc_scorer_free(pc_scorer *scorer) {
    if (!scorer) return;
    free(scorer->selection.projected);
    free(scorer->pairs);
    free(scorer->ubm_scores);
    free(scorer->candidates);
    free(scorer->terms);
    free(scorer->shortlist);
    free(scorer);
}

static void select_gaussians(pc_scorer *scorer) {
    const pc_acoustics *model = scorer->acoustics;
    uint32_t shared = model->ubm_diagonal.rows, places[PC_LANES] = {0};
    scorer->kernels->multiply(&model->ubm_diagonal, 0, shared, scorer->squares, scorer->ubm_scores);
    scorer->kernels->choose_best(scorer->ubm_scores, shared, model->shortlist, scorer->candidates,
                                 scorer->shortlist);
    scorer->kernels->multiply_rows(&model->ubm_full, scorer->shortlist, model->shortlist,
                                   scorer->pairs, scorer->ubm_scores);
    scorer->kernels->choose_best(scorer->ubm_scores, model->shortlist, model->selected,
                                 scorer->candidates, places);
    for (int k = 0; k < PC_LANES; k++) scorer->selection.gaussians[k] = scorer->shortlist[places[k]];
}

void pc_scorer_frame(pc_scorer *scorer, const float *features) {
    const pc_acoustics *model = scorer->acoustics;
    const pc_kernels *kernels = scorer->kernels;
    uint32_t count = model->feature_count, subspace = model->vectors.width;
    float *x = scorer->squares;
    for (uint32_t d = 0; d < count; d++) {
        x[d] = features[d];
        x[count + d] = features[d] * features[d];
    }
    if (!model->subspace) return;

    uint32_t products = count * (count + 1) / 2;
    kernels->pairs(x, count, scorer->pairs);
    memcpy(scorer->pairs + products, x, count * sizeof *x);
    select_gaussians(scorer);

    pc_selection *selection = &scorer->selection;
    kernels->multiply_rows(&model->precisions, selection->gaussians, model->selected, scorer->pairs,
                           selection->bases);
    for (uint32_t k = 0; k < model->selected; k++)
        kernels->multiply(&model->projections, selection->gaussians[k] * subspace, subspace, x,
                          selection->projected + k * subspace);
    for (uint32_t k = model->selected; k < PC_LANES; k++) selection->bases[k] = PC_HOPELESS;
}

/* Writes the state's terms, padded to whole vectors, and returns how many are real. */
static inline uint32_t write_terms(pc_scorer *scorer, uint32_t state, float *terms) {
    const pc_acoustics *model = scorer->acoustics;
    uint32_t first = model->first_unit[state], units = model->first_unit[state + 1] - first;
    if (model->subspace) {
        scorer->kernels->substate_terms(model, &scorer->selection, first, units, terms);
        return units * PC_LANES;
    }
    scorer->kernels->multiply(&model->gaussians, first, units, scorer->squares, terms);
    for (uint32_t k = units; k % PC_LANES; k++) terms[k] = PC_HOPELESS;
    return units;
}

void pc_scorer_states(pc_scorer *scorer, const uint16_t *states, size_t count, float *scores) {
    while (count) {
        uint32_t ends[BATCH_STATES], batch = 0;
        float sums[BATCH_STATES];
        for (uint32_t used = 0; batch < count && batch < BATCH_STATES && used < BATCH_TERMS; batch++)
            ends[batch] = used += pc_padded(write_terms(scorer, states[batch], scorer->terms + used));
        scorer->kernels->log_sum_exp(scorer->terms, ends, batch, sums);
        for (uint32_t k = 0; k < batch; k++) scores[states[k]] = sums[k];
        states += batch;
        count -= batch;
    }
}

const float *pc_scorer_terms(pc_scorer *scorer, uint32_t state, size_t *count) {
    *count = write_terms(scorer, state, scorer->terms);
    return scorer->terms;
}

const uint32_t *pc_scorer_selection(const pc_scorer *scorer) { return scorer->selection.gaussians; }

bool pc_score_frames(const pc_acoustics *acoustics, const float *features, size_t frames,
                     float *scores) {
    uint32_t count = acoustics->state_count;
    pc_scorer *scorer = pc_scorer_new(acoustics);
    uint16_t *states = malloc(count * sizeof *states);
    bool ready = scorer && states;
    for (uint32_t j = 0; ready && j < count; j++) states[j] = (uint16_t)j;
    for (size_t t = 0; ready && t < frames; t++) {
        pc_scorer_frame(scorer, features + t * acoustics->feature_count);
        pc_scorer_states(scorer, states, count, scores + t * count);
    }
    pc_scorer_free(scorer);
    free(states);
    return ready;
}
