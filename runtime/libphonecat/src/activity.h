/* Whether there is speech, and whether it is the speaker's. A network has learned to tell. A model
 * without one goes by rule: speech never keeps one level for long, as a fan, a hum and digital
 * silence do, and it has a voice in it, which bursts of noise and pure tones lack. */
#ifndef PC_ACTIVITY_H
#define PC_ACTIVITY_H

#include "frontend.h"

/* With a network, both count the frames since it last heard speech. */
typedef struct {
    uint32_t steady;   /* frames since the level last left its band */
    uint32_t unvoiced; /* frames since there was a voice */
} pc_lull;

/* Starts from a zeroed struct, and then takes one of the two updates throughout. */
typedef struct {
    bool started;
    float smooth_db, low_db, high_db, voicing;
    uint32_t voice_age, unvoiced_before, since_tone; /* to take back a tone's first frames */
    pc_lull lull;
} pc_activity;

pc_lull pc_activity_by_rule(pc_activity *activity, const pc_frame *frame);

/* For a whole step, from the network's log-posterior of silence. */
pc_lull pc_activity_by_network(pc_activity *activity, float log_silence);

/* Talk in the background sounds like the speaker's until the speaker has been heard. This notices a
 * voice louder than all the speech of the utterance before it. Starts from a zeroed struct. */
#define PC_TAKEOVER_STEPS 14 /* how long ago that voice may have begun */

typedef struct {
    float recent[PC_TAKEOVER_STEPS], earlier_peak;
    uint32_t steps, earlier_steps;
} pc_takeover;

/* `level`: the step's loudness by bands.h, or 0 if it is not speech. Returns by how many dB
 * the voice is now louder than that earlier speech, or 0. */
float pc_takeover_update(pc_takeover *takeover, float level);

/* How loud the speaker has lately been. Starts from a zeroed struct. */
typedef struct {
    bool known;
    float level_db;
    double seconds; /* when */
} pc_caller;

/* How far the log-odds that an utterance is the speaker's fall for being much fainter than theirs. */
float pc_caller_doubt(const pc_caller *caller, float level_db, double seconds);
void pc_caller_heard(pc_caller *caller, float level_db, double seconds);

#endif
