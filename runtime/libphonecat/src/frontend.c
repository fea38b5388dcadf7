#include "frontend.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bands.h"
#include "kernels.h"
#include "mfcc.h"
#include "normaliser.h"
#include "pitch.h"

#define MOST_WINDOW (2 * PC_MAX_CONTEXT + 1)

typedef struct {
    float cepstrum[PC_MAX_CEPSTRA];
    float level_db;
    bool tonal;
} heard_frame;

struct pc_frontend {
    const pc_frontend_model *model;
    const pc_kernels *kernels;
    pc_mfcc *mfcc;
    pc_normaliser normaliser;
    pc_listener *listener;
    void *owner;
    uint64_t heard, given; /* frames */
    heard_frame recent[32]; /* frame t is at t % 32 */
    float window[MOST_WINDOW * PC_MAX_CEPSTRA + PC_LANES];
    pc_frame frame;
    size_t buffered;
    float samples[];
};

pc_frontend *pc_frontend_new(const pc_acoustics *acoustics) {
    const pc_frontend_model *model = &acoustics->frontend;
    pc_frontend *frontend =
        calloc(1, sizeof *frontend + pc_frame_length(model->sample_rate) * sizeof(float));
    if (!frontend) return NULL;
    frontend->model = model;
    frontend->kernels = pc_kernels_best();
    frontend->mfcc = pc_mfcc_new(model);
    if (frontend->mfcc) return frontend;
    free(frontend);
    return NULL;
}

void pc_frontend_free(pc_frontend *frontend) {
    if (frontend) pc_mfcc_free(frontend->mfcc);
    free(frontend);
}

void pc_frontend_reset(pc_frontend *frontend) {
    pc_mfcc_reset(frontend->mfcc);
    frontend->normaliser = (pc_normaliser){0};
    frontend->heard = frontend->given = 0;
    frontend->buffered = 0;
}

void pc_frontend_listen(pc_frontend *frontend, pc_listener *listener, void *owner) {
    frontend->listener = listener;
    frontend->owner = owner;
}

static heard_frame *frame_at(pc_frontend *frontend, uint64_t index) {
    return frontend->recent + index % (sizeof frontend->recent / sizeof *frontend->recent);
}

/* Takes in the cepstrum written at frame_at(heard). Returns whether a frame is now ready. */
static bool hear(pc_frontend *frontend) {
    heard_frame *newest = frame_at(frontend, frontend->heard++);
    newest->level_db = pc_normaliser_update(&frontend->normaliser, frontend->model, newest->cepstrum);
    return frontend->heard > frontend->model->context;
}

/* The whole window loses the same, newest mean, so a moving mean adds nothing to the deltas. */
static void give(pc_frontend *frontend, float *features) {
    const pc_frontend_model *model = frontend->model;
    const float *mean = frontend->normaliser.mean;
    float *window = frontend->window;
    for (uint64_t k = 0; k <= 2 * model->context; k++, window += model->cepstra) {
        uint64_t index = frontend->given + k;
        index = index > model->context ? index - model->context : 0;
        if (index >= frontend->heard) index = frontend->heard - 1;
        const float *cepstrum = frame_at(frontend, index)->cepstrum;
        if (isinf(cepstrum[0]))
            memcpy(window, model->rest, model->cepstra * sizeof *window);
        else
            for (uint32_t c = 0; c < model->cepstra; c++) window[c] = cepstrum[c] - mean[c];
    }
    frontend->kernels->multiply(&model->transform, 0, model->transform.rows, frontend->window,
                                features);
}

static const pc_frame *give_frame(pc_frontend *frontend, bool flushing) {
    const heard_frame *centre = frame_at(frontend, frontend->given);
    pc_frame *frame = &frontend->frame;
    frame->dead = isinf(centre->cepstrum[0]);
    frame->noise_db = frontend->normaliser.noise_db;
    frame->level_db = frame->dead ? frame->noise_db : centre->level_db;
    const pc_frontend_model *model = frontend->model;
    frame->voicing = model->pitch ? centre->cepstrum[model->cepstra - 1] / PC_PITCH_SCALE : 1;
    frame->tonal = centre->tonal;
    if (!frontend->listener || flushing || frontend->given % PC_STEP_FRAMES == 1)
        give(frontend, frame->features);
    frontend->given++;
    return frame;
}

static void analyse(pc_frontend *frontend) {
    heard_frame *newest = frame_at(frontend, frontend->heard);
    float bands[PC_BANDS];
    pc_mfcc_compute(frontend->mfcc, frontend->samples, newest->cepstrum,
                    frontend->listener ? bands : NULL);
    if (frontend->listener)
        frontend->listener(frontend->owner, bands, pc_mfcc_pitch(frontend->mfcc, newest->cepstrum));
    else
        newest->tonal = !isinf(newest->cepstrum[0]) && pc_mfcc_is_tonal(frontend->mfcc);
}

const pc_frame *pc_frontend_next(pc_frontend *frontend, const float **samples, size_t *count) {
    size_t length = pc_frame_length(frontend->model->sample_rate);
    size_t shift = pc_frame_shift(frontend->model->sample_rate);
    while (*count) {
        size_t taken = length - frontend->buffered < *count ? length - frontend->buffered : *count;
        memcpy(frontend->samples + frontend->buffered, *samples, taken * sizeof(float));
        frontend->buffered += taken;
        *samples += taken;
        *count -= taken;
        if (frontend->buffered < length) break;
        analyse(frontend);
        frontend->buffered -= shift;
        memmove(frontend->samples, frontend->samples + shift, frontend->buffered * sizeof(float));
        if (hear(frontend)) return give_frame(frontend, false);
    }
    return NULL;
}

const pc_frame *pc_frontend_flush(pc_frontend *frontend) {
    return frontend->given < frontend->heard ? give_frame(frontend, true) : NULL;
}

const pc_frame *pc_frontend_take(pc_frontend *frontend, const float *cepstrum) {
    memcpy(frame_at(frontend, frontend->heard)->cepstrum, cepstrum,
           frontend->model->cepstra * sizeof *cepstrum);
    return hear(frontend) ? give_frame(frontend, false) : NULL;
}
