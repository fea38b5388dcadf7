#include "activity.h"

#include <math.h>

#include "bands.h"

#define SMOOTHING 0.3f
#define STEADY_BAND_DB 3.5f
#define VOICED 0.4f  /* white and pink noise stay below this, and a hoarse voice rises above it */
#define TONE_EDGE 8  /* frames at each end of a tone, which are voiced but not yet pure */
#define STEP_SMOOTHING 0.5f
#define SPEECH 0.4f  /* of the network's smoothed belief: under a half, to miss little in noise */
#define LOUD_STEPS 3 /* of the new voice */
#define QUIET_STEPS 4 /* of the talk before it */

#define FAINT_DB 13.0f   /* below the speaker, as the talkers are that the network learns to ignore */
#define DOUBT_PER_DB 1.5f
#define FORGETTING 0.5f  /* dB a second, so that someone quieter can take the telephone */

static void count_up(uint32_t *frames, uint32_t more) { *frames += *frames < INT32_MAX ? more : 0; }

static void follow_voice(pc_activity *state, const pc_frame *frame) {
    pc_lull *lull = &state->lull;
    if (frame->tonal && lull->unvoiced <= TONE_EDGE && state->voice_age <= TONE_EDGE)
        lull->unvoiced = state->unvoiced_before + state->voice_age;
    if (frame->tonal) state->since_tone = 0;
    /* Within a voice, a frame or two of a hum or a high vowel may be pure. */
    bool toning = state->since_tone < TONE_EDGE && lull->unvoiced > TONE_EDGE;
    state->voicing += SMOOTHING * ((toning ? 0 : frame->voicing) - state->voicing);
    if (toning || !(state->voicing > VOICED)) return;
    if (lull->unvoiced > TONE_EDGE) {
        state->unvoiced_before = lull->unvoiced;
        state->voice_age = 0;
    }
    lull->unvoiced = 0;
}

pc_lull pc_activity_by_rule(pc_activity *state, const pc_frame *frame) {
    pc_lull *lull = &state->lull;
    if (!state->started) state->since_tone = TONE_EDGE;
    count_up(&lull->steady, 1);
    count_up(&lull->unvoiced, 1);
    count_up(&state->voice_age, 1);
    count_up(&state->since_tone, 1);
    if (frame->dead) return *lull;
    /* Before the first frame there was no voice either. */
    if (!state->started) lull->unvoiced += TONE_EDGE;
    follow_voice(state, frame);
    if (!state->started) state->smooth_db = state->low_db = state->high_db = frame->level_db;
    state->started = true;
    float level = state->smooth_db += SMOOTHING * (frame->level_db - state->smooth_db);
    state->low_db = fminf(state->low_db, level);
    state->high_db = fmaxf(state->high_db, level);
    if (state->high_db - state->low_db > STEADY_BAND_DB) {
        state->low_db = state->high_db = level;
        lull->steady = 0;
    }
    return *lull;
}

pc_lull pc_activity_by_network(pc_activity *state, float log_silence) {
    state->voicing += STEP_SMOOTHING * (1.000001f - expf(log_silence) - state->voicing);
    count_up(&state->lull.steady, PC_STEP_FRAMES);
    if (state->voicing > SPEECH) state->lull.steady = 0;
    state->lull.unvoiced = state->lull.steady;
    return state->lull;
}

float pc_takeover_update(pc_takeover *takeover, float level) {
    float *oldest = takeover->recent + takeover->steps++ % PC_TAKEOVER_STEPS;
    takeover->earlier_peak = fmaxf(takeover->earlier_peak, *oldest);
    takeover->earlier_steps += *oldest > 0;
    *oldest = level;
    if (takeover->earlier_steps < QUIET_STEPS) return 0;
    float kept = level; /* for the last few steps, which a bang does not last */
    for (uint32_t back = 2; back <= LOUD_STEPS; back++)
        kept = fminf(kept, takeover->recent[(takeover->steps - back) % PC_TAKEOVER_STEPS]);
    return kept > takeover->earlier_peak ? pc_decibels(kept / takeover->earlier_peak) : 0;
}

static float remembered_db(const pc_caller *caller, double seconds) {
    return caller->known ? caller->level_db - FORGETTING * (float)(seconds - caller->seconds) : -INFINITY;
}

float pc_caller_doubt(const pc_caller *caller, float level_db, double seconds) {
    return DOUBT_PER_DB * fmaxf(remembered_db(caller, seconds) - level_db - FAINT_DB, 0);
}

void pc_caller_heard(pc_caller *caller, float level_db, double seconds) {
    if (!isnan(level_db)) *caller = (pc_caller){true, level_db, seconds};
}
