/* Feeding a stream: samples to frames, frames to the search, endpoints to results. */
#include <math.h>

#include "samples.h"
#include "stream.h"

#define PAUSE_MEMORY 100  /* frames, for the misfit of a pause */
#define STEADY_FRAMES 40  /* without a network: after this long at one level, it is no speech */
#define SILENCE_LEAD 1.0f /* and silence beats every state by this log-likelihood */
#define FAINT 0.65f /* 15 dB down, on the scale of bands.h */
#define NEAR_VOICE 0.35f /* of the way from the speaker's loudest down to the floor */
#define VOICE_GAP 50 /* frames that a speaker who goes on may stay below that */
#define SURE_PAUSE (-0.05f) /* the log-posterior of silence */
#define RESTING_FRAMES 9
#define CLEAR_DB 35.0f
#define FAR_LOUDER_DB 14.0f
#define SOMEWHAT_LOUDER_DB 6.0f

static void favour_silence(float *scores, const uint16_t *states, size_t count) {
    float speech = -INFINITY;
    for (size_t k = 0; k < count; k++)
        if (states[k] >= PC_SILENCE_STATES) speech = fmaxf(speech, scores[states[k]]);
    for (int j = 0; j < PC_SILENCE_STATES; j++) scores[j] = fmaxf(scores[j], speech + SILENCE_LEAD);
}

/* A crowd has speech in it too, but nearer to the noise's floor than to the speaker's level. */
static void follow_voice(pc_stream *stream, pc_moment moment, uint64_t frame) {
    stream->voice.loudness = fmaxf(stream->voice.loudness, moment.loudness);
    float voice = stream->voice.level = fmaxf(stream->voice.level, moment.level);
    if (moment.level >= voice - NEAR_VOICE * (voice - moment.floor)) stream->voice_frame = frame;
}

/* In a pause that the network is sure of, paths move on once a step and not once a frame. */
static bool is_resting(const pc_stream *stream, pc_moment moment, uint64_t frame) {
    return frame % PC_STEP_FRAMES && moment.lull.steady >= RESTING_FRAMES &&
           stream->search->frame >= RESTING_FRAMES &&
           pc_hearing_evidence(stream->hearing, frame).log_posteriors[0] > SURE_PAUSE;
}

static void search_frame(pc_stream *stream) {
    const pc_hearing *hearing = stream->hearing;
    pc_search *search = stream->search;
    uint64_t frame = stream->searched++;
    pc_moment moment = pc_hearing_moment(hearing, frame);
    bool learned = pc_has_network(hearing->sources);
    bool in_lull = !learned && moment.lull.steady >= STEADY_FRAMES;
    bool steady = in_lull || moment.dead;
    const pc_calibration *calibration = &stream->model->calibration;
    uint32_t period = calibration->garbage_period;
    bool due = search->frame % period == 0, judging = due && !steady;
    if (!search->frame || frame % hearing->stride == 0)
        pc_blend_begin(stream->blend, pc_hearing_evidence(hearing, frame));
    if (judging) pc_blend_misfits(stream->blend, stream->misfits);
    if (judging && learned && calibration->densities_share > 0)
        pc_blend_add_misfits(stream->blend, calibration->densities_share, stream->misfits);
    if (!moment.lull.steady) follow_voice(stream, moment, frame);
    /* What is far fainter than the speaker fits a pause, though it may be somebody's speech. */
    if (judging && moment.loudness < FAINT * stream->voice.loudness)
        for (int j = 0; j < PC_SILENCE_STATES; j++) stream->misfits[j] = 0;
    if (learned && is_resting(stream, moment, frame)) pc_search_rest(search);
    if (learned) pc_search_foresee(search, pc_blend_judgements(stream->blend), hearing->sources->weights.network);
    size_t count = pc_search_expand(search);
    float *scores = pc_blend_scores(stream->blend, search->states, count);
    if (steady) favour_silence(scores, search->states, count);
    pc_search_emit(search, scores);
    if (judging) pc_search_tally(search, stream->misfits, 1 - (float)period / PAUSE_MEMORY);
    if (due && in_lull) {
        pc_lull_misfits(stream->model->acoustics.state_count, stream->misfits);
        pc_search_tally(search, stream->misfits, 1);
    }
}

static pc_lull lull_of(const pc_stream *stream) {
    if (!stream->searched) return (pc_lull){0};
    return pc_hearing_moment(stream->hearing, stream->searched - 1).lull;
}

static pc_token best_path(const pc_search *search) {
    return search->active.count ? search->active.tokens[search->best] : (pc_token){0};
}

/* Reads a path into the results' lattice, leaving out words that the sound does not bear out. */
static bool read_speech(pc_stream *stream, pc_token path, uint32_t frames, uint32_t end) {
    bool speech = pc_has_speech(stream->search, path.record, frames, lull_of(stream));
    pc_lattice_read(&stream->results->lattice, stream->search, speech ? path : (pc_token){0}, end);
    return speech;
}

/* A far louder voice is the speaker's, and so is a somewhat louder one if what came before it was
 * not in the grammar. */
static bool is_taken_over(pc_stream *stream, pc_moment moment) {
    float louder_db = pc_takeover_update(&stream->takeover, moment.lull.steady ? 0 : moment.loudness);
    if (louder_db < SOMEWHAT_LOUDER_DB || louder_db >= FAR_LOUDER_DB) return louder_db >= FAR_LOUDER_DB;
    uint32_t now = stream->search->frame;
    read_speech(stream, best_path(stream->search), now, now);
    return stream->results->lattice.best.count && pc_results_match(stream->results, 0) < 0.5f;
}

/* After each frame, the first time that it is searched. */
static pc_endpoint examine(pc_stream *stream, bool *taken_over) {
    pc_moment moment = pc_hearing_moment(stream->hearing, stream->searched - 1);
    bool learned = pc_has_network(stream->hearing->sources);
    *taken_over = learned && stream->searched % PC_STEP_FRAMES == 0 && is_taken_over(stream, moment);
    if (*taken_over) return (pc_endpoint){PC_NOT_ENDED, PC_TAKEOVER_STEPS * PC_STEP_FRAMES};
    bool close_by = learned && stream->searched - stream->voice_frame <= VOICE_GAP;
    return pc_find_endpoint(stream->search, &stream->timeouts, moment.lull, close_by,
                            stream->searched - stream->answered);
}

/* From 0, where the noise is CLEAR_DB below the speech, to 1, where it is as loud. */
static float noisiness_of(const pc_stream *stream) {
    if (!(stream->voice.level > 0)) return 0;
    float floor = pc_hearing_moment(stream->hearing, stream->searched - 1).floor;
    return fminf(fmaxf(1 - (pc_decibels(stream->voice.level) - pc_decibels(floor)) / CLEAR_DB, 0), 1);
}

/* NULL when a pause ends what was only noise: the wait for speech then goes on. */
static const pc_result *conclude(pc_stream *stream, pc_endpoint endpoint) {
    pc_search *search = stream->search;
    uint32_t frames = search->frame, end = frames - endpoint.replay;
    pc_token path = best_path(search);
    bool complete = true, stopped = endpoint.ending == PC_ENDED_BY_SILENCE;
    if (stopped || endpoint.ending == PC_ENDED_BY_FINISH) {
        complete = pc_search_end(search, PC_GRACE_FRAMES);
        path = search->ending;
    }
    bool speech = read_speech(stream, path, frames, end);
    if (!speech && (stopped || endpoint.ending == PC_ENDED_BY_LENGTH)) return NULL;
    /* A phrase is not complete if its last word had to be squeezed into the end of the pause. */
    if (stopped && stream->results->lattice.best.cut) complete = false;
    uint32_t unvoiced = lull_of(stream).unvoiced;
    stream->results->voice_end = unvoiced < frames ? frames - unvoiced : 0;
    pc_lattice_rank(&stream->results->lattice, stream->model->search.lattice_beam);
    float level_db = pc_stream_level_db(stream);
    double now = stream->results->origin + (double)stream->searched / PC_FRAMES_PER_SECOND;
    stream->results->noisiness = noisiness_of(stream);
    stream->results->doubt = pc_caller_doubt(&stream->caller, level_db, now);
    const pc_result *result = pc_results_final(stream->results, stream->answered, endpoint.ending,
                                               complete, stream->least_match);
    if (result->word_count && !result->rejection) pc_caller_heard(&stream->caller, level_db, now);
    return result;
}

/* Searches the frames that have scores, as far as the next result. */
static const pc_result *catch_up(pc_stream *stream) {
    while (stream->searched < pc_hearing_ready(stream->hearing)) {
        search_frame(stream);
        if (stream->searched <= stream->examined) continue;
        stream->examined = stream->searched;
        bool taken_over;
        pc_endpoint endpoint = examine(stream, &taken_over);
        if (!endpoint.ending && !endpoint.replay) continue;
        if (endpoint.replay > stream->search->frame) endpoint.replay = stream->search->frame;
        uint64_t next = stream->searched - endpoint.replay;
        const pc_result *result = endpoint.ending ? conclude(stream, endpoint) : NULL;
        if (result) {
            stream->answered = next;
            stream->phase = PC_ANSWERED;
            return result;
        }
        pc_voice voice = taken_over ? stream->voice : (pc_voice){0};
        pc_stream_search_from(stream, next);
        stream->voice = voice;
    }
    return NULL;
}

/* Returns how many samples it took: all, unless there is a result or the ring is full. */
static size_t feed(pc_stream *stream, const float *samples, size_t count,
                   const pc_result **result) {
    size_t left = count;
    do *result = catch_up(stream);
    while (!*result && pc_hearing_next(stream->hearing, &samples, &left, stream->examined));
    stream->samples += count - left;
    return count - left;
}

static pc_status accept_samples(pc_stream *stream, pc_samples samples, size_t *used,
                                const pc_result **result) {
    if (used) *used = 0;
    if (result) *result = NULL;
    if (!stream || !used || !result || (samples.count && !samples.values)) return PC_ERROR_ARGUMENT;
    pc_stream_resume(stream);
    bool broken;
    do {
        pc_piece piece;
        pc_piece_from(&piece, samples, *used);
        size_t taken = feed(stream, piece.values, piece.count, result);
        *used += taken;
        if (*result || taken < piece.count) return PC_OK;
        broken = piece.broken;
    } while (!broken && *used < samples.count);
    pc_hearing_answer(stream->hearing);
    *result = catch_up(stream);
    return broken && !*result ? PC_ERROR_AUDIO : PC_OK;
}

pc_status pc_stream_accept(pc_stream *stream, const int16_t *samples, size_t count, size_t *used,
                           const pc_result **result) {
    return accept_samples(stream, (pc_samples){samples, false, count}, used, result);
}

pc_status pc_stream_accept_float(pc_stream *stream, const float *samples, size_t count,
                                 size_t *used, const pc_result **result) {
    return accept_samples(stream, (pc_samples){samples, true, count}, used, result);
}

pc_status pc_stream_finish(pc_stream *stream, const pc_result **result) {
    if (result) *result = NULL;
    if (!stream || !result) return PC_ERROR_ARGUMENT;
    pc_stream_resume(stream);
    pc_hearing *hearing = stream->hearing;
    do {
        while (stream->searched < pc_hearing_ready(hearing)) search_frame(stream);
        stream->examined = stream->searched;
    } while (pc_hearing_flush(hearing, stream->examined));
    if (!hearing->flushed || stream->searched < hearing->heard) return PC_OK;
    *result = conclude(stream, (pc_endpoint){PC_ENDED_BY_FINISH, 0});
    stream->phase = PC_FINISHED;
    return PC_OK;
}

const pc_result *pc_stream_partial(pc_stream *stream) {
    if (!stream) return NULL;
    pc_stream_resume(stream);
    read_speech(stream, best_path(stream->search), stream->search->frame, stream->search->frame);
    return pc_results_partial(stream->results, stream->answered);
}

bool pc_stream_in_speech(pc_stream *stream) {
    return stream && stream->phase == PC_LISTENING &&
           pc_has_speech(stream->search, best_path(stream->search).record, stream->search->frame,
                         lull_of(stream));
}

const pc_result *pc_stream_alternative(pc_stream *stream, size_t rank) {
    if (!stream || stream->phase == PC_LISTENING) return NULL;
    return pc_results_alternative(stream->results, rank);
}

void pc_stream_cues(const pc_stream *stream, float *words, float *match, float *utterance) {
    pc_results_cues(stream->results, words, match, utterance);
}

size_t pc_stream_unscored(pc_stream *stream, pc_block *block) {
    return pc_hearing_unscored(stream->hearing, block);
}

void pc_stream_scored(pc_stream *stream) { pc_hearing_scored(stream->hearing); }
