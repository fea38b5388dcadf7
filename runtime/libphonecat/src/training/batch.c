#include "batch.h"

#include <stdlib.h>
#include <string.h>

#include "densities.h"
#include "frontend.h"
#include "mfcc.h"
#include "scorer.h"

pc_acoustics *pc_acoustics_new(const void *bytes, size_t size, bool frontend_only,
                               const char **problem) {
    pc_acoustics *acoustics = calloc(1, sizeof *acoustics);
    pc_pack pack = {.problem = "there is not enough memory"};
    if (acoustics && pc_pack_open(&pack, bytes, size) &&
        (frontend_only ? pc_frontend_model_read(&acoustics->frontend, &pack)
                       : pc_acoustics_read(acoustics, &pack)))
        return acoustics;
    *problem = pack.problem;
    free(acoustics);
    return NULL;
}

void pc_acoustics_free(pc_acoustics *acoustics) { free(acoustics); }

size_t pc_frame_count(const pc_acoustics *acoustics, size_t samples) {
    uint32_t rate = acoustics->frontend.sample_rate, length = pc_frame_length(rate);
    return samples < length ? 0 : 1 + (samples - length) / pc_frame_shift(rate);
}

bool pc_compute_cepstra(const pc_acoustics *acoustics, const float *samples, size_t count,
                        float *cepstra) {
    const pc_frontend_model *model = &acoustics->frontend;
    pc_mfcc *mfcc = pc_mfcc_new(model);
    if (!mfcc) return false;
    for (size_t t = 0, frames = pc_frame_count(acoustics, count); t < frames; t++)
        pc_mfcc_compute(mfcc, samples + t * pc_frame_shift(model->sample_rate),
                        cepstra + t * model->cepstra);
    pc_mfcc_free(mfcc);
    return true;
}

bool pc_compute_features(const pc_acoustics *acoustics, const float *cepstra, const int64_t *bounds,
                         size_t utterances, float *features) {
    pc_frontend *frontend = pc_frontend_new(acoustics);
    if (!frontend) return false;
    size_t width = acoustics->frontend.cepstra, count = acoustics->frontend.transform.rows;
    for (size_t k = 0; k < utterances; k++) {
        pc_frontend_reset(frontend);
        for (int64_t heard = bounds[k], given = heard; given < bounds[k + 1];) {
            const pc_frame *frame = heard < bounds[k + 1]
                                        ? pc_frontend_take(frontend, cepstra + heard++ * width)
                                        : pc_frontend_flush(frontend);
            if (frame) memcpy(features + given++ * count, frame->features, count * sizeof(float));
        }
    }
    pc_frontend_free(frontend);
    return true;
}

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
