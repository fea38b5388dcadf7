#include "frontend.h"

#include <math.h>

#include "features/resampler.h"

#define NATIVE_FRAMES 76
#define BLOCK_FRAMES 256 /* room for a block of frames beside those that may be replayed */
/* With a network: its inputs may be this far ahead of the frames heard, and as far behind. */
#define LEAD_FRAMES (PC_STEP_FRAMES * (PC_MOST_DELAY + 2))
#define SILENCE_LEAD 1.0f   /* where the VAD's rules hear no speech, silence beats every state by this */
#define SURE_PAUSE (-0.05f) /* the log-posterior of silence */
#define IDLE_FRAMES 9       /* of such a pause, before it counts */
#define LARGEST_MISFIT 20.0f
#define NO_ROW UINT64_MAX

_Static_assert(NATIVE_FRAMES > PC_REPLAY_FRAMES, "the ring must hold what may be replayed");

typedef struct {
    pc_activity activity;
    float level_db, noise_db;
    bool tonal;
} row_facts;

struct pc_frontend {
    const pc_frontend_model *model;
    const pc_sources *sources;
    pc_arena resampling;
    pc_resampler *resampler; /* NULL at the model's rate */
    pc_features *features;
    pc_speaker *speaker;
    pc_tdnn_input tdnn_input;
    pc_tdnn_state *tdnn;     /* NULL if there is none, or another engine runs it */
    pc_filler_state *filler; /* NULL but for a spotter whose model has one */
    pc_blend *blend;
    pc_vad vad;

    uint32_t stride, rows; /* row r is at r % rows */
    float *feature_rows;   /* NULL if no densities are scored */
    float *likelihoods;    /* only from another engine */
    /* The network's inputs, and their answers. The inputs of the native engine wait in no ring. */
    uint32_t batch, answer_rows;
    float *inputs, *log_posteriors;
    row_facts *facts;

    uint64_t samples, origin; /* since the reset; `origin` is where the frames count from */
    uint64_t heard, consumed; /* frames */
    uint64_t scored;          /* rows with likelihoods from another engine */
    uint64_t made, run;       /* the network's inputs */
    uint64_t selected;        /* the row that the blend has */
    bool flushed;
};

static uint64_t least(uint64_t a, uint64_t b) { return a < b ? a : b; }
static size_t row_of(const pc_frontend *frontend, uint64_t row) { return (size_t)(row % frontend->rows); }

static float *input_at(const pc_frontend *frontend, uint64_t input) {
    size_t row = frontend->tdnn ? (size_t)(input - frontend->run) : row_of(frontend, input);
    return frontend->inputs + row * PC_NETWORK_INPUTS;
}

static float *posteriors_at(const pc_frontend *frontend, uint64_t input) {
    return frontend->log_posteriors + (size_t)(input % frontend->answer_rows) * frontend->sources->network.outputs;
}

/* Once the network has answered its next input. */
static void note_answer(pc_frontend *frontend) {
    uint64_t input = frontend->run++, delay = frontend->sources->network.delay;
    if (input >= delay)
        frontend->facts[row_of(frontend, input - delay)].activity = pc_vad_by_network(
            &frontend->vad, *posteriors_at(frontend, input), frontend->model->settings.vad_threshold);
}

static void run_tdnn(pc_frontend *frontend) {
    size_t steps = (size_t)(frontend->made - frontend->run);
    if (!frontend->tdnn || !steps) return;
    float *answers[PC_MOST_VECTORS];
    for (size_t k = 0; k < steps; k++) answers[k] = posteriors_at(frontend, frontend->run + k);
    pc_tdnn_run(frontend->tdnn, frontend->inputs, steps, answers);
    while (steps--) note_answer(frontend);
}

static void hear_bands(void *owner, const float *bands, const float *pitch) {
    pc_frontend *frontend = owner;
    float *input = input_at(frontend, frontend->made);
    if (!frontend->sources->network.hears_pitch) pitch = NULL;
    if (!pc_tdnn_input_push(&frontend->tdnn_input, bands, pitch, input)) return;
    pc_speaker_mix(frontend->speaker, input);
    row_facts *facts = frontend->facts + row_of(frontend, frontend->made++);
    pc_tdnn_input_levels(&frontend->tdnn_input, &facts->level_db, &facts->noise_db);
    if (frontend->made - frontend->run == frontend->batch) run_tdnn(frontend);
}

static void *new_resampler(pc_arena *arena, const void *arguments) {
    const uint32_t *rates = arguments;
    return rates[0] == rates[1] ? NULL : pc_resampler_new(arena, rates[0], rates[1]);
}

bool pc_frontend_set_rate(pc_frontend *frontend, uint32_t sample_rate) {
    const uint32_t rates[] = {sample_rate, frontend->sources->acoustics->frontend.sample_rate};
    void *resampler;
    if (!pc_arena_replace(&frontend->resampling, new_resampler, rates, &resampler)) return false;
    frontend->resampler = resampler;
    return true;
}

/* The answers are most of a stream's memory, so the native engine keeps no more than it must: those
 * that may be replayed, or that come together at the end of a recording; those that wait for their
 * features; and a batch. */
static uint32_t answers_kept(const pc_sources *sources, bool spotting, uint32_t batch) {
    uint32_t delay = sources->network.delay;
    uint32_t behind = (sources->acoustics->frontend.context + PC_STEP_FRAMES - 1) / PC_STEP_FRAMES + 1;
    return (spotting ? delay + 2 : PC_REPLAY_FRAMES / PC_STEP_FRAMES + 1) +
           (behind > delay ? behind - delay : 0) + batch;
}

pc_frontend *pc_frontend_new(pc_arena *arena, const pc_frontend_model *model, pc_frontend_use use,
                             const pc_limits *limits) {
    const pc_sources *sources = &model->sources;
    const pc_acoustics *acoustics = sources->acoustics;
    const pc_tdnn *network = &sources->network;
    const uint32_t rates[] = {limits->sample_rate, acoustics->frontend.sample_rate}, batch = limits->batch;
    bool native = use != PC_FOR_OTHER_ENGINE, spotting = use == PC_FOR_SPOTTER;
    uint32_t frames = native ? NATIVE_FRAMES : BLOCK_FRAMES;
    uint32_t stride = spotting ? PC_STEP_FRAMES : pc_stride(sources);
    uint32_t rows = network->depth ? (frames + 2 * LEAD_FRAMES) / stride + 1 + batch : frames;
    pc_frontend *frontend = PC_TAKE(arena, 1, pc_frontend);
    pc_frontend made = {
        .model = model,
        .sources = sources,
        .resampling = pc_arena_part(arena, new_resampler, rates, false),
        .features = pc_features_new(arena, acoustics),
        .speaker = pc_speaker_new(arena, &model->clusters, acoustics->feature_count),
        .blend = pc_blend_new(arena, sources),
        .stride = stride,
        .rows = rows,
        .batch = batch,
        .answer_rows = native ? answers_kept(sources, spotting, batch) : rows,
        .facts = PC_TAKE(arena, rows, row_facts),
    };
    if (!(spotting && network->depth)) made.feature_rows = PC_TAKE(arena, rows * acoustics->feature_count, float);
    if (!native) made.likelihoods = PC_TAKE(arena, rows * acoustics->state_count, float);
    if (network->depth) {
        made.inputs = PC_TAKE(arena, (native ? batch : rows) * PC_NETWORK_INPUTS, float);
        made.log_posteriors = PC_TAKE(arena, made.answer_rows * network->outputs, float);
        if (native) made.tdnn = pc_tdnn_state_new(arena, network, batch);
    }
    if (spotting && model->filler.starts)
        made.filler = pc_filler_state_new(arena, &model->filler, model->settings.filler, network);
    if (arena->failed || !pc_frontend_set_rate(&made, limits->sample_rate)) return NULL;
    *frontend = made;
    if (network->depth) pc_features_listen(frontend->features, hear_bands, frontend, spotting);
    pc_frontend_reset(frontend);
    return frontend;
}

void pc_frontend_release(pc_frontend *frontend) {
    if (frontend) pc_arena_free(&frontend->resampling);
}

void pc_frontend_restart(pc_frontend *frontend) {
    pc_features_reset(frontend->features);
    if (frontend->tdnn) pc_tdnn_state_reset(frontend->tdnn);
    if (frontend->filler) pc_filler_state_reset(frontend->filler);
    frontend->tdnn_input = (pc_tdnn_input){0};
    frontend->vad = (pc_vad){0};
    frontend->origin = frontend->samples;
    frontend->heard = frontend->consumed = frontend->scored = frontend->made = frontend->run = 0;
    frontend->selected = NO_ROW;
    frontend->flushed = false;
}

void pc_frontend_reset(pc_frontend *frontend) {
    frontend->samples = 0;
    if (frontend->resampler) pc_resampler_reset(frontend->resampler);
    pc_speaker_reset(frontend->speaker);
    pc_frontend_restart(frontend);
}

double pc_frontend_origin(const pc_frontend *frontend) {
    return (double)frontend->origin / frontend->sources->acoustics->frontend.sample_rate;
}

pc_speaker *pc_frontend_speaker(pc_frontend *frontend) { return frontend->speaker; }

/* ---- Samples in ---- */

static bool has_room(const pc_frontend *frontend) {
    uint64_t kept = PC_REPLAY_FRAMES + (pc_has_network(frontend->sources) ? LEAD_FRAMES : 0);
    return frontend->heard + kept < frontend->consumed + (uint64_t)frontend->rows * frontend->stride;
}

/* A step has the features of its middle frame, or of the recording's last if it has none. */
static void hear(pc_frontend *frontend, const pc_feature_frame *frame, bool flushing) {
    uint64_t index = frontend->heard++, place = index % frontend->stride;
    size_t row = row_of(frontend, index / frontend->stride);
    bool middle = place == frontend->stride / 2 || (flushing && !place);
    if (middle && frontend->feature_rows)
        pc_speaker_adapt(frontend->speaker, frame->features, frontend->stride,
                         frontend->feature_rows + row * frontend->sources->acoustics->feature_count);
    if (pc_has_network(frontend->sources)) return;
    pc_activity activity = pc_vad_by_rule(&frontend->vad, frame);
    if (middle) frontend->facts[row] = (row_facts){activity, NAN, NAN, frame->tonal};
}

/* Hears samples at the model's rate, and leaves in `*count` those that it did not take. Returns whether
 * `consume` has something to report. Without that, samples are left only if there is no room. */
static bool hear_samples(pc_frontend *frontend, const float *samples, size_t *count, pc_consumer *consume,
                         void *owner) {
    size_t given = *count;
    const pc_feature_frame *frame;
    bool reporting;
    while (!(reporting = consume(owner)) && has_room(frontend) &&
           (frame = pc_features_next(frontend->features, &samples, count)))
        hear(frontend, frame, false);
    frontend->samples += given - *count;
    return reporting;
}

/* Hears all that the resampler has. False if it had to stop short. */
static bool hear_resampled(pc_frontend *frontend, bool ending, pc_consumer *consume, void *owner) {
    for (;;) {
        size_t count;
        const float *samples = pc_resampler_output(frontend->resampler, ending, &count);
        if (!count) return true;
        size_t left = count;
        bool reporting = hear_samples(frontend, samples, &left, consume, owner);
        pc_resampler_used(frontend->resampler, count - left);
        if (reporting || left) return false;
    }
}

/* Adds to `*used`. False if it had to stop short. */
static bool hear_piece(pc_frontend *frontend, const pc_piece *piece, size_t *used, pc_consumer *consume,
                       void *owner) {
    size_t left = piece->count;
    if (!frontend->resampler) {
        bool reporting = hear_samples(frontend, piece->values, &left, consume, owner);
        *used += piece->count - left;
        return !reporting && !left;
    }
    while (hear_resampled(frontend, false, consume, owner)) {
        if (!left) return true;
        size_t taken = pc_resampler_push(frontend->resampler, piece->values + piece->count - left, left);
        *used += taken;
        left -= taken;
    }
    return false;
}

pc_status pc_frontend_feed(pc_frontend *frontend, pc_samples samples, size_t *used,
                           pc_consumer *consume, void *owner) {
    pc_piece piece;
    do {
        pc_piece_from(&piece, samples, *used);
        if (!hear_piece(frontend, &piece, used, consume, owner)) return PC_OK;
    } while (!piece.broken && *used < samples.count);
    if (consume(owner)) return PC_OK; /* first, since the ring of answers has room for one batch */
    run_tdnn(frontend);
    return !consume(owner) && piece.broken ? PC_ERROR_AUDIO : PC_OK;
}

/* How many rows have their features. */
static uint64_t featured(const pc_frontend *frontend) {
    return (frontend->heard + (frontend->flushed ? frontend->stride - 1 : frontend->stride / 2)) /
           frontend->stride;
}

static void hear_held_back(pc_frontend *frontend) {
    const pc_feature_frame *frame = pc_features_flush(frontend->features);
    if (frame) {
        hear(frontend, frame, true);
        return;
    }
    frontend->flushed = true;
    while (pc_has_network(frontend->sources) && frontend->heard &&
           frontend->made < featured(frontend) + frontend->sources->network.delay)
        hear_bands(frontend, NULL, NULL);
    run_tdnn(frontend);
}

bool pc_frontend_flush(pc_frontend *frontend, pc_consumer *consume, void *owner) {
    if (frontend->resampler && !hear_resampled(frontend, true, consume, owner)) return false;
    for (; !consume(owner); hear_held_back(frontend))
        if (frontend->flushed || !has_room(frontend))
            return frontend->flushed && pc_frontend_ready(frontend) == frontend->heard;
    return false;
}

/* ---- Scores out ---- */

uint64_t pc_frontend_ready(const pc_frontend *frontend) {
    uint64_t rows = frontend->likelihoods ? frontend->scored : featured(frontend);
    uint64_t delay = frontend->sources->network.delay;
    if (pc_has_network(frontend->sources))
        rows = least(rows, frontend->run > delay ? frontend->run - delay : 0);
    return least(frontend->heard, rows * frontend->stride);
}

/* Gives the blend a row, and returns its log-posteriors, or NULL without a network. */
static const float *select_row(pc_frontend *frontend, uint64_t index) {
    const pc_sources *sources = frontend->sources;
    size_t row = row_of(frontend, index);
    pc_evidence evidence = {
        frontend->feature_rows ? frontend->feature_rows + row * sources->acoustics->feature_count : NULL,
        frontend->likelihoods ? frontend->likelihoods + row * sources->acoustics->state_count : NULL,
        frontend->log_posteriors ? posteriors_at(frontend, index + sources->network.delay) : NULL,
    };
    if (index != frontend->selected) pc_blend_begin(frontend->blend, evidence);
    frontend->selected = index;
    return evidence.log_posteriors;
}

static const row_facts *selected_facts(const pc_frontend *frontend) {
    return frontend->facts + row_of(frontend, frontend->selected);
}

static void select_frame(void *source, uint64_t index, pc_frame *frame) {
    pc_frontend *frontend = source;
    if (index >= frontend->consumed) frontend->consumed = index + 1;
    const float *log_posteriors = select_row(frontend, index / frontend->stride);
    const row_facts *facts = selected_facts(frontend);
    *frame = (pc_frame){.activity = facts->activity, .level_db = facts->level_db, .noise_db = facts->noise_db};
    if (!log_posteriors) return;
    uint32_t place = (uint32_t)(index % PC_STEP_FRAMES);
    pc_activity *activity = &frame->activity; /* the VAD counted to the step's last frame */
    if (activity->since_speech) activity->since_voicing = activity->since_speech -= PC_STEP_FRAMES - 1 - place;
    frame->unsureness = -pc_highest(log_posteriors + 1, frontend->sources->network.outputs - 1);
    frame->lookahead = pc_blend_tdnn_scores(frontend->blend);
    frame->lookahead_weight = frontend->sources->weights.network;
    frame->idle = place && activity->since_speech >= IDLE_FRAMES && log_posteriors[0] > SURE_PAUSE;
}

static const float *score_states(void *source, const uint16_t *states, size_t count) {
    pc_frontend *frontend = source;
    float *scores = pc_blend_scores(frontend->blend, states, count), speech = -INFINITY;
    const pc_activity *activity = &selected_facts(frontend)->activity;
    if (!activity->steady && !activity->dead) return scores;
    for (size_t k = 0; k < count; k++)
        if (states[k] >= PC_SILENCE_STATES) speech = fmaxf(speech, scores[states[k]]);
    for (int j = 0; j < PC_SILENCE_STATES; j++) scores[j] = fmaxf(scores[j], speech + SILENCE_LEAD);
    return scores;
}

static void write_misfits(void *source, float densities_share, float *misfits) {
    pc_frontend *frontend = source;
    pc_blend_misfits(frontend->blend, LARGEST_MISFIT, misfits);
    if (!pc_has_network(frontend->sources)) return;
    float rivals_share = frontend->model->settings.rivals_share;
    if (rivals_share > 0) pc_blend_add_rivals(frontend->blend, rivals_share, LARGEST_MISFIT, misfits);
    if (densities_share > 0) pc_blend_add_misfits(frontend->blend, densities_share, LARGEST_MISFIT, misfits);
}

pc_decodable pc_frontend_decodable(pc_frontend *frontend) {
    return (pc_decodable){frontend, select_frame, score_states, write_misfits};
}

bool pc_frontend_next_step(pc_frontend *frontend, float *misfits) {
    if (frontend->consumed + PC_STEP_FRAMES / 2 >= pc_frontend_ready(frontend)) return false;
    const float *log_posteriors = select_row(frontend, frontend->consumed / PC_STEP_FRAMES);
    frontend->consumed += PC_STEP_FRAMES;
    uint32_t states = frontend->sources->acoustics->state_count;
    const row_facts *facts = selected_facts(frontend);
    if (facts->activity.dead || facts->tonal) /* no speech, whatever the densities make of it */
        for (uint32_t j = 0; j < states; j++) misfits[j] = j < PC_SILENCE_STATES ? 0 : INFINITY;
    else
        pc_blend_misfits(frontend->blend, INFINITY, misfits);
    misfits[states] = frontend->filler ? pc_filler_misfit(frontend->filler, log_posteriors) : 0;
    return true;
}

size_t pc_frontend_unscored(const pc_frontend *frontend, pc_block *block) {
    const pc_acoustics *acoustics = frontend->sources->acoustics;
    *block = (pc_block){.feature_count = acoustics->feature_count,
                        .state_count = acoustics->state_count,
                        .output_count = frontend->sources->network.outputs};
    if (!frontend->likelihoods) return 0;
    size_t row = row_of(frontend, frontend->scored);
    block->features = frontend->feature_rows + row * acoustics->feature_count;
    block->scores = frontend->likelihoods + row * acoustics->state_count;
    block->frames = (size_t)least(featured(frontend) - frontend->scored, frontend->rows - row);
    if (frontend->inputs) {
        block->inputs = input_at(frontend, frontend->run);
        block->log_posteriors = posteriors_at(frontend, frontend->run);
        block->steps = (size_t)least(frontend->made - frontend->run, frontend->rows - row_of(frontend, frontend->run));
        block->first = !frontend->run;
    }
    return block->frames + block->steps;
}

void pc_frontend_scored(pc_frontend *frontend) {
    pc_block block;
    pc_frontend_unscored(frontend, &block);
    frontend->scored += block.frames;
    for (size_t step = 0; step < block.steps; step++) note_answer(frontend);
}
