/* With a network, no densities are scored. Its log-posteriors are used as they are, since dividing
 * by the priors missed more phrases. */
#include "keyword_scores.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "frontend.h"
#include "mfcc.h"
#include "scorer.h"
#include "speaker.h"

/* scripts/fit_keyword_weights.py fits the weights, and docs/keywords.md says on what. */
static const pc_keyword_settings FOR_BACKGROUND = {
    .allowance = 2.5f,
    .largest_misfit = 16,
    .beam = 100,
    .shared = 0.5f,
    .long_phrase = 1,
    .weights = {-4.6649f, -0.0345f, -0.4748f, 0.8377f, -0.3533f, 0.0699f, 0.0448f, 1.6468f, 1.7569f},
};
static const pc_keyword_settings FOR_NETWORK = {
    .allowance = 2.5f,
    .largest_misfit = 16,
    .beam = 100,
    .shared = 0.5f,
    .weights = {-6.2735f, -0.0085f, -0.6894f, 1.4523f, -0.4108f, 0.2557f, 0, 1.9221f, 0.9675f},
};
static const pc_keyword_settings FOR_DENSITIES = {
    .allowance = 5,
    .largest_misfit = 30,
    .beam = 200,
    .shared = 0.5f,
    .weights = {-5.16f, -0.0015f, -0.348f, 1.4f, -0.01f},
};

typedef struct {
    pc_mfcc *mfcc;
    pc_network_state *state;
    pc_background_state *background; /* NULL if the model has none */
    float background_misfit;
    pc_splicer splicer;
    float *window; /* the samples of the next frame */
    size_t buffered;
    uint64_t frames, steps; /* heard, and given to the network */
} by_network;

typedef struct {
    pc_frontend *frontend;
    pc_speaker *speaker;
    pc_scorer *scorer;
    uint16_t *all_states;
    uint32_t phase; /* of the next frame within its step */
} by_densities;

struct pc_keyword_scores {
    const pc_network *network; /* NULL if the model has none; only one of the next two is used */
    by_network net;
    by_densities densities;
    uint32_t sample_rate, state_count;
    float misfits[];
};

const pc_keyword_settings *pc_keyword_settings_of(const pc_model *model) {
    if (model->background.starts) return &FOR_BACKGROUND;
    return model->sources.network.depth ? &FOR_NETWORK : &FOR_DENSITIES;
}

static bool start_network(by_network *net, const pc_model *model) {
    net->mfcc = pc_mfcc_new(&model->acoustics.frontend);
    net->state = pc_network_state_new(&model->sources.network);
    net->window = calloc(pc_frame_length(pc_model_sample_rate(model)), sizeof(float));
    if (model->background.starts)
        net->background = pc_background_state_new(&model->background, &model->sources.network);
    return net->mfcc && net->state && net->window && (net->background || !model->background.starts);
}

static bool start_densities(by_densities *densities, const pc_model *model) {
    const pc_acoustics *acoustics = &model->acoustics;
    densities->frontend = pc_frontend_new(acoustics);
    densities->speaker = pc_speaker_new(&model->clusters, acoustics->feature_count);
    densities->scorer = pc_scorer_new(acoustics);
    densities->all_states = calloc(acoustics->state_count, sizeof(uint16_t));
    for (uint32_t j = 0; densities->all_states && j < acoustics->state_count; j++)
        densities->all_states[j] = (uint16_t)j;
    return densities->frontend && densities->speaker && densities->scorer && densities->all_states;
}

pc_keyword_scores *pc_keyword_scores_new(const pc_model *model) {
    uint32_t states = model->acoustics.state_count;
    pc_keyword_scores *scores = calloc(1, sizeof *scores + states * sizeof(float));
    if (!scores) return NULL;
    scores->network = model->sources.network.depth ? &model->sources.network : NULL;
    scores->sample_rate = pc_model_sample_rate(model);
    scores->state_count = states;
    if (scores->network ? !start_network(&scores->net, model)
                        : !start_densities(&scores->densities, model)) {
        pc_keyword_scores_free(scores);
        return NULL;
    }
    pc_keyword_scores_reset(scores);
    return scores;
}

void pc_keyword_scores_free(pc_keyword_scores *scores) {
    if (!scores) return;
    pc_mfcc_free(scores->net.mfcc);
    pc_network_state_free(scores->net.state);
    pc_background_state_free(scores->net.background);
    free(scores->net.window);
    pc_frontend_free(scores->densities.frontend);
    pc_speaker_free(scores->densities.speaker);
    pc_scorer_free(scores->densities.scorer);
    free(scores->densities.all_states);
    free(scores);
}

void pc_keyword_scores_reset(pc_keyword_scores *scores) {
    by_network *net = &scores->net;
    if (scores->network) {
        *net = (by_network){.mfcc = net->mfcc, .state = net->state, .background = net->background,
                            .window = net->window};
        pc_mfcc_reset(net->mfcc);
        pc_network_state_reset(net->state);
        if (net->background) pc_background_state_reset(net->background);
    } else {
        scores->densities.phase = 0;
        pc_frontend_reset(scores->densities.frontend);
        pc_speaker_reset(scores->densities.speaker);
    }
}

uint32_t pc_keyword_scores_states(const pc_keyword_scores *scores) { return scores->state_count; }

float pc_keyword_scores_background(const pc_keyword_scores *scores) { return scores->net.background_misfit; }

/* Turns the scores in `misfits` into misfits. */
static const float *behind_the_best(pc_keyword_scores *scores) {
    float *values = scores->misfits, best = pc_highest(values, scores->state_count);
    for (size_t j = 0, count = scores->state_count; j < count; j++) values[j] = best - values[j];
    return values;
}

/* Takes a frame's bands, or NULL after the audio's end. NULL unless that brings out a step. */
static const float *hear_bands(pc_keyword_scores *scores, const float *bands, const float *pitch) {
    const pc_network *network = scores->network;
    float input[PC_NETWORK_INPUTS], *by_output = scores->misfits + PC_SILENCE_STATES - 1;
    if (!pc_splicer_push(&scores->net.splicer, bands, pitch, input)) return NULL;
    pc_network_run(scores->net.state, input, 1, by_output);
    if (scores->net.steps++ < network->delay) return NULL;
    if (scores->net.background)
        scores->net.background_misfit = pc_background_misfit(scores->net.background, by_output);
    for (int j = 0; j < PC_SILENCE_STATES - 1; j++) scores->misfits[j] = by_output[0];
    return behind_the_best(scores);
}

static const float *next_by_network(pc_keyword_scores *scores, const float **samples, size_t *count) {
    by_network *net = &scores->net;
    size_t length = pc_frame_length(scores->sample_rate), shift = pc_frame_shift(scores->sample_rate);
    const float *misfits = NULL;
    while (*count && !misfits) {
        size_t taken = length - net->buffered < *count ? length - net->buffered : *count;
        memcpy(net->window + net->buffered, *samples, taken * sizeof(float));
        net->buffered += taken;
        *samples += taken;
        *count -= taken;
        if (net->buffered < length) break;
        float bands[PC_BANDS], cepstrum[PC_MAX_CEPSTRA];
        bool pitched = scores->network->hears_pitch;
        pc_mfcc_compute(net->mfcc, net->window, pitched ? cepstrum : NULL, bands);
        net->buffered -= shift;
        memmove(net->window, net->window + shift, net->buffered * sizeof(float));
        net->frames++;
        misfits = hear_bands(scores, bands, pitched ? pc_mfcc_pitch(net->mfcc, cepstrum) : NULL);
    }
    return misfits;
}

/* NULL but for the middle frame of each step. */
static const float *hear_features(pc_keyword_scores *scores, const pc_frame *frame) {
    by_densities *densities = &scores->densities;
    bool due = densities->phase == PC_STEP_FRAMES / 2;
    densities->phase = (densities->phase + 1) % PC_STEP_FRAMES;
    if (!due) return NULL;
    if (frame->dead || frame->tonal) { /* no speech, whatever the densities make of it */
        for (uint32_t j = 0; j < scores->state_count; j++)
            scores->misfits[j] = j < PC_SILENCE_STATES ? 0 : INFINITY;
        return scores->misfits;
    }
    float features[PC_MAX_FEATURES];
    pc_speaker_adapt(densities->speaker, frame->features, PC_STEP_FRAMES, features);
    pc_scorer_frame(densities->scorer, features);
    pc_scorer_states(densities->scorer, densities->all_states, scores->state_count, scores->misfits);
    return behind_the_best(scores);
}

const float *pc_keyword_scores_next(pc_keyword_scores *scores, const float **samples, size_t *count) {
    if (scores->network) return next_by_network(scores, samples, count);
    const float *misfits = NULL;
    const pc_frame *frame;
    while (!misfits && (frame = pc_frontend_next(scores->densities.frontend, samples, count)))
        misfits = hear_features(scores, frame);
    return misfits;
}

const float *pc_keyword_scores_flush(pc_keyword_scores *scores) {
    const float *misfits = NULL;
    if (scores->network) {
        uint64_t heard = (scores->net.frames + PC_STEP_FRAMES / 2) / PC_STEP_FRAMES;
        while (!misfits && heard && scores->net.steps < heard + scores->network->delay)
            misfits = hear_bands(scores, NULL, NULL);
        return misfits;
    }
    const pc_frame *frame;
    while (!misfits && (frame = pc_frontend_flush(scores->densities.frontend)))
        misfits = hear_features(scores, frame);
    return misfits;
}
