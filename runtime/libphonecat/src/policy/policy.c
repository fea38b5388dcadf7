#include "policy.h"

#include <math.h>

#include "base/frames.h"
#include "features/tdnn_input.h"

#define PAUSE_MEMORY 100 /* frames, for the misfit of a pause */
#define SPARE_WORDS 3
#define CLEAR_DB 35.0f   /* speech this far above the noise has a noisiness of 0 */

const pc_options pc_default_options = {
    .timeouts = {.no_speech = 10, .trailing_silence = 0.8f, .unfinished_pause = 3, .longest_utterance = 30},
    .least_match = 0.5f,
};

static void find_misfits(pc_policy *policy, const pc_decodable *decodable) {
    const pc_calibration *calibration = policy->results->calibration;
    float *misfits = policy->misfits;
    if (policy->frame.activity.steady) {
        /* Were this free, a word that lingered here would have a low mean misfit, whatever was said. */
        for (uint32_t j = 0; j < policy->search->acoustics->state_count; j++)
            misfits[j] = j < PC_SILENCE_STATES ? 0 : calibration->steady_misfit;
        return;
    }
    decodable->misfits(decodable->source, calibration->densities_share, misfits);
    if (calibration->state_weight) return;
    /* Background in the speaker's pauses does not count against the speaker's words. */
    if (pc_is_background(&policy->levels, policy->levels.peak_db - policy->frame.level_db, true))
        for (int j = 0; j < PC_SILENCE_STATES; j++) misfits[j] = 0;
}

void pc_policy_observe(pc_policy *policy, const pc_decodable *decodable, const pc_frame *frame,
                       uint64_t index, bool fresh) {
    const pc_calibration *calibration = policy->results->calibration;
    pc_search *search = policy->search;
    bool begins_step = index % PC_STEP_FRAMES == 0;
    policy->frame = *frame;
    if (fresh && begins_step && !isnan(frame->level_db))
        pc_levels_update(&policy->levels, frame->activity.since_speech ? -INFINITY : frame->level_db,
                         frame->noise_db);
    if (!calibration->state_weight) {
        policy->judged = search->frame % calibration->garbage_period == 0 &&
                         (frame->activity.steady || !frame->activity.dead);
        if (policy->judged) find_misfits(policy, decodable);
    } else if ((policy->judged = begins_step || !search->frame)) {
        find_misfits(policy, decodable);
        pc_stray_note(&policy->stray, index, policy->misfits[0] > 0 ? frame->level_db : -INFINITY, frame->unsureness);
        pc_search_tally_states(search, policy->misfits, calibration->state_weight * PC_TALLY_UNIT);
    }
}

/* Holds every path against the garbage model. */
void pc_policy_tally(pc_policy *policy) {
    if (!policy->judged) return;
    const pc_calibration *calibration = policy->results->calibration;
    bool lasting = calibration->state_weight || policy->frame.activity.steady;
    pc_search_tally(policy->search, policy->misfits, calibration->state_weight ? PC_TALLY_UNIT : 1,
                    lasting ? 1 : 1 - (float)calibration->garbage_period / PAUSE_MEMORY);
}

static pc_token best_path(const pc_search *search) {
    return search->active.count ? search->active.tokens[search->best] : (pc_token){0};
}

/* Reads a path up to frame `end` into the lattice. It has no words if the VAD heard no speech in them. */
static bool read_speech(pc_policy *policy, pc_token path, uint32_t frames, uint32_t end) {
    bool speech = pc_has_speech(policy->search, path.record, frames, policy->frame.activity);
    pc_lattice_read(&policy->results->lattice, policy->search, speech ? path : (pc_token){0}, end);
    return speech;
}

static void read_so_far(pc_policy *policy) {
    read_speech(policy, best_path(policy->search), policy->search->frame, policy->search->frame);
}

/* The cues that the lattice lacks, for a best path that has words. */
static void note_surroundings(pc_policy *policy, float level_db) {
    pc_results *results = policy->results;
    float snr_db = level_db - policy->frame.noise_db;
    pc_surroundings *around = &results->around;
    around->late = policy->options.late && !results->first_frame;
    around->noisiness = isfinite(snr_db) ? fminf(fmaxf(1 - snr_db / CLEAR_DB, 0), 1) : 0;
    around->unsureness = pc_words_unsureness(&policy->stray, &results->lattice.best, results->first_frame);
    float gap = policy->options.timeouts.trailing_silence;
    if (!gap) gap = pc_default_options.timeouts.trailing_silence;
    around->stray = pc_stray_loudness(&policy->stray, &results->lattice.best, results->first_frame,
                                      results->calibration->stray_db, (uint32_t)(gap * PC_FRAMES_PER_SECOND));
}

/* What has been given as words, or as another voice, does not count against the next utterance. */
static void forget_heard(pc_policy *policy, const pc_result *result) {
    const pc_lattice *lattice = &policy->results->lattice;
    uint64_t first = policy->results->first_frame;
    if (result->rejection == PC_REJECTED_BACKGROUND) pc_stray_forget(&policy->stray, 0, first + lattice->end);
    for (const pc_path_word *word = lattice->best.words; word < lattice->best.words + lattice->best.count; word++)
        pc_stray_forget(&policy->stray, first + word->start, first + word->end);
}

/* Talk sounds like the speaker's until the speaker is heard over it. */
static bool is_talked_over(pc_policy *policy) {
    float rise_db = policy->options.every_voice ? 0 : pc_levels_rise(&policy->levels);
    if (pc_is_background(&policy->levels, rise_db, true)) return true;
    if (!pc_is_background(&policy->levels, rise_db, false)) return false;
    read_so_far(policy);
    if (!policy->results->lattice.best.count) return false;
    note_surroundings(policy, policy->levels.peak_db);
    return pc_results_match(policy->results) < policy->results->calibration->even_match;
}

/* Whether the best path has as many words as a result has room for, but for a late rival's. */
static bool is_full(const pc_policy *policy) {
    const pc_record *records = policy->search->trace.records;
    uint32_t most = policy->results->lattice.most_words - SPARE_WORDS, words = 0;
    if (policy->search->frame < PC_STEP_FRAMES * most) return false; /* no word is shorter */
    for (uint32_t at = best_path(policy->search).record; at; at = records[at].previous)
        words += records[at].kind == PC_RECORD_WORD;
    return words > most;
}

pc_endpoint pc_policy_endpoint(pc_policy *policy, uint64_t waited, bool ends_step) {
    if (ends_step && is_full(policy)) policy->search->crowded = true;
    pc_endpoint endpoint =
        ends_step && is_talked_over(policy)
            ? pc_endpoint_before(policy->search, PC_ONSET_STEPS * PC_STEP_FRAMES)
            : pc_find_endpoint(policy->search, &policy->options.timeouts, policy->frame.activity,
                               pc_levels_goes_on(&policy->levels), waited);
    if (endpoint.replay > policy->search->frame) endpoint.replay = policy->search->frame;
    return endpoint;
}

static pc_rejection rejection_of(const pc_policy *policy, const pc_result *result, pc_voice voice,
                                 bool complete) {
    if (!result->word_count) return PC_REJECTED_NO_SPEECH;
    if (result->ending == PC_ENDED_BY_LOUDER_VOICE) return PC_REJECTED_BACKGROUND;
    if (!policy->options.every_voice && pc_levels_behind_speaker(&policy->levels, voice))
        return PC_REJECTED_BACKGROUND;
    if (result->match < policy->options.least_match) return PC_REJECTED_OUT_OF_GRAMMAR;
    return complete ? PC_ACCEPTED : PC_REJECTED_INCOMPLETE;
}

static void judge(pc_policy *policy, pc_result *result, float level_db, bool complete) {
    bool matched = complete && result->match >= policy->results->calibration->even_match;
    pc_voice voice = {level_db, matched, result->start, result->end};
    result->rejection = rejection_of(policy, result, voice, complete);
    if (result->rejection == PC_ACCEPTED) {
        double since = pc_levels_accept(&policy->levels, voice);
        if (!policy->options.every_voice) result->background_since = since;
    } else if (result->word_count && result->rejection != PC_REJECTED_BACKGROUND) {
        pc_levels_reject(&policy->levels, voice);
    }
}

const pc_result *pc_policy_conclude(pc_policy *policy, pc_endpoint endpoint, uint64_t quiet_since) {
    pc_search *search = policy->search;
    pc_results *results = policy->results;
    pc_ending ending = endpoint.ending;
    uint32_t frames = search->frame;
    pc_token path = best_path(search);
    bool complete = true;
    if (ending == PC_ENDED_BY_SILENCE || ending == PC_ENDED_BY_FINISH) {
        complete = pc_search_end(search, PC_GRACE_FRAMES);
        path = search->ending;
    }
    bool speech = read_speech(policy, path, frames, frames - endpoint.replay);
    if (ending == PC_ENDED_BY_LOUDER_VOICE) speech = results->lattice.best.count;
    if (!speech && ending != PC_ENDED_BY_FINISH && ending != PC_ENDED_BY_NO_SPEECH) return NULL;
    /* A phrase is not complete if its last word had to be squeezed into the end of the pause. */
    if (ending == PC_ENDED_BY_SILENCE && results->lattice.best.cut) complete = false;

    float level_db = pc_levels_peak(&policy->levels, endpoint.replay / PC_STEP_FRAMES);
    uint32_t unvoiced = policy->frame.activity.since_voicing;
    results->voice_end = unvoiced < frames ? frames - unvoiced : 0;
    pc_lattice_rank(&results->lattice, search->settings.lattice_beam);
    pc_result *result = pc_results_write(results, quiet_since);
    result->ending = ending;
    if (result->word_count) note_surroundings(policy, level_db);
    pc_results_score(results);
    judge(policy, result, level_db, complete);
    forget_heard(policy, result);
    return result;
}

const pc_result *pc_policy_partial(pc_policy *policy, uint64_t quiet_since) {
    read_so_far(policy);
    return pc_results_write(policy->results, quiet_since);
}

bool pc_policy_in_speech(const pc_policy *policy) {
    const pc_search *search = policy->search;
    return pc_has_speech(search, best_path(search).record, search->frame, policy->frame.activity);
}

bool pc_policy_in_background(const pc_policy *policy) {
    if (policy->options.every_voice || !pc_policy_in_speech(policy)) return false;
    const pc_search *search = policy->search;
    double start = pc_results_time(policy->results, policy->results->first_frame +
                                                        pc_first_word(search, best_path(search).record));
    return pc_levels_behind_speaker(&policy->levels, (pc_voice){policy->levels.peak_db, true, start, start});
}
