#include "hearing.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define HUSHED_DB 40.0f /* the front end's level for hiss at about -74 dBFS */
#define HISS_RIPPLE_DB 3.0f
#define NATIVE_FRAMES 64
#define BLOCK_FRAMES 256 /* room for a block of frames beside those that may be replayed */
/* With a network: its inputs may be this far ahead of the frames heard, and as far behind. */
#define LEAD_FRAMES (PC_STEP_FRAMES * (PC_MOST_DELAY + 2))

_Static_assert(NATIVE_FRAMES > PC_REPLAY_FRAMES, "the ring must hold what may be replayed");

static uint64_t least(uint64_t a, uint64_t b) { return a < b ? a : b; }
static size_t row_of(const pc_hearing *hearing, uint64_t row) { return (size_t)(row % hearing->rows); }

static float *input_at(const pc_hearing *hearing, uint64_t input) {
    return hearing->inputs + row_of(hearing, input) * PC_NETWORK_INPUTS;
}

static float *posteriors_at(const pc_hearing *hearing, uint64_t input) {
    return hearing->log_posteriors + row_of(hearing, input) * hearing->sources->network.outputs;
}

/* Once the network has answered its next input. */
static void note_answer(pc_hearing *hearing) {
    uint64_t input = hearing->run++, delay = hearing->sources->network.delay;
    if (input >= delay)
        hearing->moments[row_of(hearing, input - delay)].lull =
            pc_activity_by_network(&hearing->activity, *posteriors_at(hearing, input));
}

static void hear_bands(void *owner, const float *bands, const float *pitch) {
    pc_hearing *hearing = owner;
    size_t row = row_of(hearing, hearing->made);
    if (!hearing->sources->network.hears_pitch) pitch = NULL;
    if (!pc_splicer_push(&hearing->splicer, bands, pitch, input_at(hearing, row))) return;
    pc_speaker_mix(hearing->speaker, input_at(hearing, hearing->made++));
    hearing->moments[row].level = hearing->splicer.level;
    hearing->moments[row].floor = hearing->splicer.floor_level;
    hearing->moments[row].loudness = pc_splicer_loudness(&hearing->splicer);
}

/* How many inputs wait for the network, as far as the end of the ring. */
static size_t waiting(const pc_hearing *hearing) {
    return (size_t)least(hearing->made - hearing->run, hearing->rows - row_of(hearing, hearing->run));
}

void pc_hearing_answer(pc_hearing *hearing) {
    for (size_t steps; hearing->network && (steps = waiting(hearing));) {
        pc_network_run(hearing->network, input_at(hearing, hearing->run), steps,
                       posteriors_at(hearing, hearing->run));
        while (steps--) note_answer(hearing);
    }
}

pc_hearing *pc_hearing_new(const pc_model *model, bool native) {
    pc_hearing *hearing = malloc(sizeof *hearing);
    if (!hearing) return NULL;
    const pc_acoustics *acoustics = &model->acoustics;
    const pc_network *network = &model->sources.network;
    uint32_t stride = pc_stride(&model->sources), frames = native ? NATIVE_FRAMES : BLOCK_FRAMES;
    size_t rows = network->depth ? (frames + 2 * LEAD_FRAMES) / stride + 1 + PC_MOST_VECTORS : frames;
    *hearing = (pc_hearing){
        .sources = &model->sources,
        .frontend = pc_frontend_new(acoustics),
        .speaker = pc_speaker_new(&model->clusters, acoustics->feature_count),
        .network = native && network->depth ? pc_network_state_new(network) : NULL,
        .stride = stride,
        .rows = (uint32_t)rows,
        .features = calloc(rows * acoustics->feature_count, sizeof(float)),
        .likelihoods = native ? NULL : calloc(rows * acoustics->state_count, sizeof(float)),
        .inputs = network->depth ? calloc(rows * PC_NETWORK_INPUTS, sizeof(float)) : NULL,
        .log_posteriors = network->depth ? calloc(rows * network->outputs, sizeof(float)) : NULL,
        .moments = calloc(rows, sizeof(pc_moment)),
    };
    if (!hearing->frontend || !hearing->speaker || !hearing->features || !hearing->moments ||
        !(native || hearing->likelihoods) ||
        (network->depth && !(hearing->log_posteriors && hearing->inputs && (hearing->network || !native)))) {
        pc_hearing_free(hearing);
        return NULL;
    }
    if (network->depth) pc_frontend_listen(hearing->frontend, hear_bands, hearing);
    return hearing;
}

void pc_hearing_free(pc_hearing *hearing) {
    if (!hearing) return;
    pc_frontend_free(hearing->frontend);
    pc_speaker_free(hearing->speaker);
    pc_network_state_free(hearing->network);
    free(hearing->features);
    free(hearing->likelihoods);
    free(hearing->inputs);
    free(hearing->log_posteriors);
    free(hearing->moments);
    free(hearing);
}

void pc_hearing_reset(pc_hearing *hearing) {
    pc_frontend_reset(hearing->frontend);
    if (hearing->network) pc_network_state_reset(hearing->network);
    hearing->splicer = (pc_splicer){0};
    hearing->activity = (pc_activity){0};
    hearing->heard = hearing->scored = hearing->made = hearing->run = 0;
    hearing->flushed = false;
}

static bool has_room(const pc_hearing *hearing, uint64_t examined) {
    uint64_t kept = PC_REPLAY_FRAMES + (pc_has_network(hearing->sources) ? LEAD_FRAMES : 0);
    return hearing->heard - examined + kept < (uint64_t)hearing->rows * hearing->stride;
}

/* The floor keeps a very faint recording's speech from counting. */
static bool is_dead(const pc_frame *frame) {
    return frame->dead || frame->level_db < fminf(HUSHED_DB, frame->noise_db + HISS_RIPPLE_DB);
}

/* A step has the features of its middle frame, or of the recording's last if it has none. */
static void hear(pc_hearing *hearing, const pc_frame *frame, bool flushing) {
    uint64_t index = hearing->heard++, place = index % hearing->stride;
    size_t row = row_of(hearing, index / hearing->stride);
    float *features = hearing->features + row * hearing->sources->acoustics->feature_count;
    if (place == hearing->stride / 2 || (flushing && !place))
        pc_speaker_adapt(hearing->speaker, frame->features, hearing->stride, features);
    if (!pc_has_network(hearing->sources))
        hearing->moments[row] =
            (pc_moment){.lull = pc_activity_by_rule(&hearing->activity, frame), .dead = is_dead(frame)};
}

bool pc_hearing_next(pc_hearing *hearing, const float **samples, size_t *count, uint64_t examined) {
    const pc_frame *frame =
        has_room(hearing, examined) ? pc_frontend_next(hearing->frontend, samples, count) : NULL;
    if (frame) hear(hearing, frame, false);
    if (hearing->made - hearing->run >= PC_MOST_VECTORS) pc_hearing_answer(hearing);
    return frame != NULL;
}

/* How many rows have their features. */
static uint64_t featured(const pc_hearing *hearing) {
    return (hearing->heard + (hearing->flushed ? hearing->stride - 1 : hearing->stride / 2)) /
           hearing->stride;
}

bool pc_hearing_flush(pc_hearing *hearing, uint64_t examined) {
    if (hearing->flushed || !has_room(hearing, examined)) return false;
    const pc_frame *frame = pc_frontend_flush(hearing->frontend);
    if (frame) {
        hear(hearing, frame, true);
        return true;
    }
    hearing->flushed = true;
    while (pc_has_network(hearing->sources) && hearing->heard &&
           hearing->made < featured(hearing) + hearing->sources->network.delay)
        hear_bands(hearing, NULL, NULL);
    pc_hearing_answer(hearing);
    return true;
}

uint64_t pc_hearing_ready(const pc_hearing *hearing) {
    uint64_t rows = hearing->likelihoods ? hearing->scored : featured(hearing);
    uint64_t delay = hearing->sources->network.delay;
    if (pc_has_network(hearing->sources))
        rows = least(rows, hearing->run > delay ? hearing->run - delay : 0);
    return least(hearing->heard, rows * hearing->stride);
}

pc_evidence pc_hearing_evidence(const pc_hearing *hearing, uint64_t frame) {
    const pc_sources *sources = hearing->sources;
    uint64_t step = frame / hearing->stride;
    size_t row = row_of(hearing, step);
    return (pc_evidence){
        hearing->features + row * sources->acoustics->feature_count,
        hearing->likelihoods ? hearing->likelihoods + row * sources->acoustics->state_count : NULL,
        hearing->log_posteriors ? posteriors_at(hearing, step + sources->network.delay) : NULL,
    };
}

pc_moment pc_hearing_moment(const pc_hearing *hearing, uint64_t frame) {
    pc_moment moment = hearing->moments[row_of(hearing, frame / hearing->stride)];
    uint32_t early = hearing->stride - 1 - (uint32_t)(frame % hearing->stride); /* in its step */
    if (early && moment.lull.steady) moment.lull.unvoiced = moment.lull.steady -= early;
    return moment;
}

size_t pc_hearing_unscored(const pc_hearing *hearing, pc_block *block) {
    const pc_acoustics *acoustics = hearing->sources->acoustics;
    *block = (pc_block){.feature_count = acoustics->feature_count,
                        .state_count = acoustics->state_count,
                        .output_count = hearing->sources->network.outputs};
    if (!hearing->likelihoods) return 0;
    size_t row = row_of(hearing, hearing->scored);
    block->features = hearing->features + row * acoustics->feature_count;
    block->scores = hearing->likelihoods + row * acoustics->state_count;
    block->frames = (size_t)least(featured(hearing) - hearing->scored, hearing->rows - row);
    if (hearing->inputs) {
        block->inputs = input_at(hearing, hearing->run);
        block->log_posteriors = posteriors_at(hearing, hearing->run);
        block->steps = waiting(hearing);
        block->first = !hearing->run;
    }
    return block->frames + block->steps;
}

void pc_hearing_scored(pc_hearing *hearing) {
    pc_block block;
    pc_hearing_unscored(hearing, &block);
    hearing->scored += block.frames;
    for (size_t step = 0; step < block.steps; step++) note_answer(hearing);
}
