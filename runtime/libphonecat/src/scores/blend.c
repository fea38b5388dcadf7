#include "blend.h"

#include <math.h>
#include <string.h>

#include "scorer.h"

#define PAUSE_LEAD 3.0f
#define UNSCORED_MISFIT 12.0f /* about the densities' mean for a state that is out of reach */

struct pc_blend {
    const pc_sources *sources;
    pc_scorer *scorer;
    pc_evidence evidence;
    bool pausing;              /* silence leads by PAUSE_LEAD, so the densities are not asked */
    bool prepared;             /* the scorer has seen the features */
    float best, best_density;  /* n_b and d_b */
    float *scores, *densities; /* these four: (state_count) */
    float *tdnn_scores;         /* n_j */
    uint8_t *known;
    uint16_t *wanted;
};

bool pc_sources_read(pc_sources *sources, const pc_acoustics *acoustics, pc_pack *pack) {
    *sources = (pc_sources){.acoustics = acoustics};
    if (pc_tdnn_read(&sources->network, pack, acoustics->state_count) && sources->network.depth)
        sources->weights = (pc_blend_weights){
            .network = pc_pack_number(pack, "blend.network", 0, 100),
            .densities = pc_pack_number(pack, "blend.densities", 0, 100),
            .prior = pc_pack_number(pack, "blend.prior", 0, 2),
            .silence = pc_pack_number(pack, "blend.silence", -100, 100),
            .doubt = pc_pack_has(pack, "blend.doubt") ? pc_pack_number(pack, "blend.doubt", 0, 10) : 1,
            .reach = pc_pack_number(pack, "blend.reach", 0, 1e4f),
            .limit = pc_pack_number(pack, "blend.limit", 0, 1e4f),
        };
    return !pack->problem;
}

pc_blend *pc_blend_new(pc_arena *arena, const pc_sources *sources) {
    size_t states = sources->acoustics->state_count;
    pc_blend *blend = PC_TAKE(arena, 1, pc_blend);
    pc_blend made = {
        .sources = sources,
        .scorer = pc_scorer_new(arena, sources->acoustics),
        .scores = PC_TAKE(arena, 3 * states, float),
        .known = PC_TAKE(arena, states, uint8_t),
        .wanted = PC_TAKE(arena, states + 1, uint16_t),
    };
    if (arena->failed) return NULL;
    *blend = made;
    blend->densities = blend->scores + states;
    blend->tdnn_scores = blend->densities + states;
    return blend;
}

static void score_densities(pc_blend *blend, const uint16_t *states, size_t count, float *scores) {
    const float *given = blend->evidence.likelihoods;
    if (given) {
        for (size_t k = 0; k < count; k++) scores[states[k]] = given[states[k]];
        return;
    }
    if (!blend->prepared) pc_scorer_frame(blend->scorer, blend->evidence.features);
    blend->prepared = true;
    pc_scorer_states(blend->scorer, states, count, scores);
}

void pc_blend_begin(pc_blend *blend, pc_evidence evidence) {
    const pc_sources *sources = blend->sources;
    uint32_t states = sources->acoustics->state_count;
    blend->evidence = evidence;
    blend->prepared = blend->pausing = false;
    memset(blend->known, 0, states);
    if (!evidence.log_posteriors || !evidence.features) return;

    float *by_output = blend->tdnn_scores + PC_SILENCE_STATES - 1, prior = sources->weights.prior;
    for (size_t k = 0; k < sources->network.outputs; k++)
        by_output[k] = evidence.log_posteriors[k] - prior * sources->network.log_priors[k];
    by_output[0] += (sources->weights.doubt - 1) * evidence.log_posteriors[0] + sources->weights.silence;
    for (int j = 0; j < PC_SILENCE_STATES - 1; j++) blend->tdnn_scores[j] = by_output[0];
    float speech = pc_highest(by_output + 1, sources->network.outputs - 1);
    blend->best = speech > by_output[0] ? speech : by_output[0];
    if ((blend->pausing = speech < blend->best - PAUSE_LEAD)) return;
    uint16_t best = PC_SILENCE_STATES / 2; /* of silence's states, the one of a long pause */
    while (best < states - 1 && blend->tdnn_scores[best] < blend->best) best++;
    score_densities(blend, &best, 1, blend->densities);
    blend->best_density = blend->densities[best];
}

const float *pc_blend_tdnn_scores(const pc_blend *blend) { return blend->tdnn_scores; }

static inline float unscored(const pc_blend *blend, uint16_t state) {
    const pc_blend_weights *weights = &blend->sources->weights;
    return weights->network * blend->tdnn_scores[state] - weights->densities * weights->limit;
}

static inline void add_density(pc_blend *blend, uint16_t state, float score) {
    const pc_blend_weights *weights = &blend->sources->weights;
    float above = (blend->pausing ? 0 : blend->densities[state] - blend->best_density) + weights->limit;
    above = above > 0 ? above : 0;
    blend->scores[state] = score + weights->densities * (above < 2 * weights->limit ? above : 2 * weights->limit);
}

float *pc_blend_scores(pc_blend *blend, const uint16_t *states, size_t count) {
    const pc_blend_weights *weights = &blend->sources->weights;
    const bool blended = blend->evidence.log_posteriors != NULL;
    size_t wanted = 0;
    for (size_t k = 0; k < count; k++) {
        uint16_t state = states[k];
        if (blend->known[state]) continue;
        blend->known[state] = 1;
        float tdnn_score = blend->tdnn_scores[state];
        if (blended) blend->scores[state] = unscored(blend, state);
        blend->wanted[wanted] = state;
        wanted += !blended || tdnn_score >= blend->best - weights->reach;
    }
    if (wanted && !blend->pausing)
        score_densities(blend, blend->wanted, wanted, blended ? blend->densities : blend->scores);
    for (size_t k = 0; blended && k < wanted; k++)
        add_density(blend, blend->wanted[k], blend->scores[blend->wanted[k]]);
    return blend->scores;
}

/* Against the best of them, or against `rival`. Returns their best. */
static float write_misfits(const float *scores, size_t count, float rival, float most, float *misfits) {
    float best = pc_highest(scores, count), top = fmaxf(best, rival);
    for (size_t j = 0; j < count; j++)
        misfits[j] = top - scores[j] < most ? top - scores[j] : most;
    return best;
}

/* pc_blend_scores may be given this list, since it only ever shortens it. */
static const uint16_t *all_states(pc_blend *blend) {
    for (uint32_t j = 0, end = blend->sources->acoustics->state_count; j < end; j++) blend->wanted[j] = (uint16_t)j;
    return blend->wanted;
}

void pc_blend_misfits(pc_blend *blend, float most, float *misfits) {
    uint32_t states = blend->sources->acoustics->state_count;
    if (!blend->evidence.log_posteriors) {
        write_misfits(pc_blend_scores(blend, all_states(blend), states), states, -INFINITY, most, misfits);
        return;
    }
    const float *speech = blend->evidence.log_posteriors + 1, silence = speech[-1];
    float best = write_misfits(speech, states - PC_SILENCE_STATES, silence + blend->sources->weights.silence,
                               most, misfits + PC_SILENCE_STATES);
    for (int j = 0; j < PC_SILENCE_STATES; j++) misfits[j] = fminf(fmaxf(best - silence, 0), most);
}

void pc_blend_add_misfits(pc_blend *blend, float share, float most, float *misfits) {
    uint32_t states = blend->sources->acoustics->state_count;
    score_densities(blend, all_states(blend), states, blend->densities);
    write_misfits(blend->densities, states, -INFINITY, most, blend->densities); /* a later score is computed anew */
    float pause = blend->densities[0];
    for (uint32_t j = 1; j < PC_SILENCE_STATES; j++) pause = fminf(pause, blend->densities[j]);
    /* Where the network hears no speech, the sound is no pause that the densities need know. */
    pause *= 1 - expf(*blend->evidence.log_posteriors);
    for (uint32_t j = 0; j < states; j++)
        misfits[j] += j < PC_SILENCE_STATES ? pause : share * blend->densities[j];
}

void pc_blend_add_rivals(pc_blend *blend, float share, float most, float *misfits) {
    uint32_t states = blend->sources->acoustics->state_count, count = 0;
    float least = blend->pausing ? INFINITY : blend->best - blend->sources->weights.reach, top = -INFINITY;
    uint16_t *rivals = blend->wanted;
    for (uint32_t j = 0; j < states; j++)
        if (blend->tdnn_scores[j] >= least) rivals[count++] = (uint16_t)j;
    if (count) score_densities(blend, rivals, count, blend->densities);
    for (uint32_t k = 0; k < count; k++)
        if (blend->densities[rivals[k]] > top) top = blend->densities[rivals[k]];
    for (uint32_t j = PC_SILENCE_STATES; j < states; j++) misfits[j] += share * UNSCORED_MISFIT;
    for (uint32_t k = 0; k < count; k++) {
        uint16_t state = rivals[k];
        float misfit = top - blend->densities[state];
        if (state >= PC_SILENCE_STATES) misfits[state] += share * ((misfit < most ? misfit : most) - UNSCORED_MISFIT);
        if (!blend->known[state]) add_density(blend, state, unscored(blend, state));
        blend->known[state] = 1;
    }
}
