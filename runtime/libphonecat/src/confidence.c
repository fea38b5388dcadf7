#include "confidence.h"

#include <math.h>

#define LEAST_MISFIT 0.3f
#define LULL_MISFIT 10.0f /* about that of speech outside the grammar */
#define LEAST_PROBABILITY 1e-5f
#define PAUSE_SHARE 0.75f
#define BORROWED_FRAMES 10   /* in a model of format 1 */
#define WORD_ALLOWANCE 0.15f /* the worst of several words is somewhat worse by chance alone */

static void read_weights(pc_pack *pack, const char *name, uint32_t count, float *weights) {
    const float *values = pc_pack_array(pack, name, PC_F32, 1, count).data;
    for (uint32_t k = 0; values && k < count; k++) {
        pc_pack_require(pack, fabsf(values[k]) <= 1e6f, "a weight is out of range");
        weights[k] = values[k];
    }
}

void pc_calibration_read(pc_calibration *calibration, pc_pack *pack) {
    calibration->garbage_period = (uint32_t)pc_pack_number(pack, "garbage_period", 1, 100);
    bool given = pc_pack_has(pack, "allowance");
    calibration->borrowed_frames =
        given ? pc_pack_number(pack, "borrowed_frames", 1, 1000) : BORROWED_FRAMES;
    calibration->allowance = given ? pc_pack_number(pack, "allowance", 0, 10) : 0;
    if (pc_pack_has(pack, "densities_share"))
        calibration->densities_share = pc_pack_number(pack, "densities_share", 0, 10);
    /* Without a network there is no weight for the last cue, which is then always 0. */
    bool all = pc_pack_array(pack, "word_weights", PC_F32, 1, PC_ANY).columns == PC_WORD_CUES;
    read_weights(pack, "word_weights", PC_WORD_CUES - !all, calibration->word);
    read_weights(pack, "match_weights", PC_MATCH_CUES, calibration->match);
    read_weights(pack, "utterance_weights", PC_UTTERANCE_CUES, calibration->utterance);
}

void pc_lull_misfits(uint32_t count, float *misfits) {
    for (uint32_t j = 0; j < count; j++) misfits[j] = j < PC_SILENCE_STATES ? 0 : LULL_MISFIT;
}

/* How many of the word's frames were held against the garbage model. */
static float judged_frames(const pc_path_word *word, uint32_t period) {
    return (float)((word->end + period - 1) / period - (word->start + period - 1) / period);
}

static float log_misfit(float tally, float frames) {
    return logf(LEAST_MISFIT + tally / fmaxf(frames, 1));
}

void pc_word_cues(const pc_lattice *lattice, uint32_t period, uint32_t vocabulary, uint32_t place,
                  float noisiness, float *cues) {
    const pc_path_word *word = lattice->best.words + place;
    const pc_contest *contest = lattice->contests + place;
    cues[0] = 1;
    cues[1] = contest->margin;
    cues[2] = sqrtf(contest->margin);
    cues[3] = log1pf(contest->rivals);
    cues[4] = log_misfit(word->tally, judged_frames(word, period));
    cues[5] = logf(fmaxf((float)(word->end - word->start), 1));
    cues[6] = logf((float)vocabulary);
    cues[7] = noisiness;
}

void pc_match_cues(const pc_lattice *lattice, const pc_calibration *calibration, uint32_t unknown,
                   float *cues) {
    uint32_t period = calibration->garbage_period;
    const pc_path_word *words = lattice->best.words, *end = words + lattice->best.count;
    float tally = 0, frames = 0, pauses = lattice->best.pause_tally;
    for (const pc_path_word *word = words; word < end; word++) {
        if (word->label == unknown) {
            pauses = 0; /* whatever they swallowed may belong to it */
            continue;
        }
        tally += word->tally;
        frames += judged_frames(word, period);
    }
    cues[0] = 1;
    cues[1] = PAUSE_SHARE * log_misfit(tally + pauses, frames) +
              (1 - PAUSE_SHARE) * log_misfit(tally, frames);
    float borrowed = calibration->borrowed_frames / (float)period, mean = tally / fmaxf(frames, 1);
    float allowance = WORD_ALLOWANCE + calibration->allowance * logf((float)lattice->best.count);
    for (const pc_path_word *word = words; word < end; word++) {
        float own = word->tally + borrowed * mean, length = judged_frames(word, period) + borrowed;
        if (word->label != unknown)
            cues[1] = fmaxf(cues[1], log_misfit(own, length) - allowance);
    }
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
