#include "confidence.h"

#include <math.h>

#define LEAST_MISFIT 0.3f
#define SMALL_MISFIT 2.0f /* below this, less misfit is little more evidence of a match */
#define LEAST_PROBABILITY 1e-5f

/* How many of the word's frames were held against the garbage model. */
static float judged_frames(const pc_path_word *word, uint32_t period) {
    return (float)((word->end + period - 1) / period - (word->start + period - 1) / period);
}

/* What a word has been through. Its misfit is sum / weight. */
typedef struct {
    float sum, weight, states;
} evidence;

static evidence evidence_of(const pc_path_word *word, const pc_calibration *calibration) {
    float frames = judged_frames(word, calibration->garbage_period), states = floorf(word->tally);
    if (!calibration->state_weight) return (evidence){word->tally, frames, 0};
    return (evidence){(word->tally - states) / PC_TALLY_UNIT, frames + calibration->state_weight * states, states};
}

static float log_misfit(float sum, float weight) { return logf(LEAST_MISFIT + sum / fmaxf(weight, 1)); }

void pc_word_cues(const pc_lattice *lattice, const pc_calibration *calibration, uint32_t vocabulary,
                  uint32_t place, float noisiness, float *cues) {
    const pc_path_word *word = lattice->best.words + place;
    const pc_contest *contest = lattice->contests + place;
    evidence own = evidence_of(word, calibration);
    cues[0] = 1;
    cues[1] = contest->margin;
    cues[2] = sqrtf(contest->margin);
    cues[3] = log1pf(contest->rivals);
    cues[4] = log_misfit(own.sum, own.weight);
    cues[5] = logf(fmaxf((float)(word->end - word->start), 1));
    cues[6] = logf((float)vocabulary);
    cues[7] = noisiness;
}

/* The misfit of the worst word. `all` is of all of them. */
static float worst_word(const pc_path *path, const pc_calibration *calibration, uint32_t unknown, bool late,
                        evidence all) {
    float borrowed = calibration->borrowed_frames / (float)calibration->garbage_period;
    float mean = all.sum / fmaxf(all.weight, 1), worst = 0;
    for (const pc_path_word *word = path->words; word < path->words + path->count; word++) {
        evidence own = evidence_of(word, calibration);
        if (word->label != unknown && (word->start || !late))
            worst = fmaxf(worst, (own.sum + borrowed * mean) / fmaxf(own.weight + borrowed, 1));
    }
    return worst;
}

void pc_match_cues(const pc_lattice *lattice, const pc_calibration *calibration, uint32_t unknown,
                   pc_surroundings around, float *cues) {
    const pc_path *path = &lattice->best;
    evidence all = {0};
    float frames = 0, pauses = calibration->state_weight ? around.stray : path->pause_tally;
    for (const pc_path_word *word = path->words; word < path->words + path->count; word++) {
        evidence own = evidence_of(word, calibration);
        all.states += own.states;
        frames += (float)(word->end - word->start);
        if (word->label == unknown) {
            pauses = 0; /* whatever they swallowed may belong to it */
            continue;
        }
        all.sum += own.sum;
        all.weight += own.weight;
    }
    float worst = worst_word(path, calibration, unknown, around.late && calibration->state_weight, all);
    for (int k = 0; k < PC_MATCH_CUES; k++) cues[k] = k == 0;
    if (!calibration->state_weight) {
        float allowance = calibration->word_allowance + calibration->allowance * logf((float)path->count);
        cues[1] = fmaxf(calibration->pause_share * log_misfit(all.sum + pauses, all.weight) +
                            (1 - calibration->pause_share) * log_misfit(all.sum, all.weight),
                        log_misfit(worst, 1) - allowance);
        return;
    }
    float states = fmaxf(all.states, 1);
    frames = fmaxf(frames, states);
    cues[1] = logf(SMALL_MISFIT + all.sum / fmaxf(all.weight, 1));
    cues[2] = fmaxf(logf(SMALL_MISFIT + worst) - cues[1], 0);
    cues[3] = pauses * pauses;
    cues[4] = 1 / sqrtf(states);
    cues[5] = logf(frames / states);
    cues[6] = around.noisiness;
    cues[7] = around.unsureness;
    cues[8] = logf((float)path->count);
}

void pc_utterance_cues(const pc_lattice *lattice, float all_right, float *cues) {
    cues[0] = 1;
    cues[1] = logf((all_right + LEAST_PROBABILITY) / (1 - all_right + LEAST_PROBABILITY));
    cues[2] = lattice->margin;
    cues[3] = logf((float)lattice->best.count);
}

float pc_probability(const float *weights, const float *cues, uint32_t count) {
    float sum = 0;
    for (uint32_t k = 0; k < count; k++) sum += weights[k] * cues[k];
    return 1 / (1 + expf(-fmaxf(sum, -50)));
}
