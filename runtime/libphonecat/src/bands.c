#include "bands.h"

#include <math.h>
#include <string.h>

/* Rates are per frame. A factor of 0.9716 is 1 dB. */
#define SMOOTHING 0.25f
#define FLOOR_FALL 0.3f
#define FLOOR_RISE 0.004f
#define PEAK_HOLD 150         /* frames without a loud one, in which the peak falls slowly: */
#define PEAK_SLOW_FALL 0.9994f /* 2 dB a second, so that talk behind the speaker stays quiet */
#define PEAK_FAST_FALL 0.9977f /* 8 dB a second, so that a bang does not hide what follows */
#define HEADROOM 1.54f        /* 15 dB above the floor at least, or noise would look like speech */
#define FAINTEST_PEAK 0.2f    /* about that of speech at -65 dBFS */
#define LOUD 0.72f            /* of the peak: 11 dB below it */
#define INAUDIBLE 0.18f       /* of the peak: 60 dB below it */
#define VOICE_MEMORY 0.997f
#define VOICE_PRIOR_FRAMES 15.0f
#define RUMBLE_HZ 300.0       /* below this the pre-emphasis is left in, so that wind counts little */
#define MEL_HZ 700.0

/* Of the telephone's bands alone, so that it does not depend on the sample rate. A mean of roots
 * gives a pure tone little weight. */
static float level_of(const float *bands) {
    float sum = 0;
    for (int b = 0; b < PC_TELEPHONE_BANDS; b++) sum += bands[b] * bands[b];
    return sqrtf(sum / PC_TELEPHONE_BANDS);
}

/* To about zero mean and unit variance. */
static inline float scaled(float band, float gain) {
    float relative = band * gain;
    return 4 * ((relative > INAUDIBLE ? relative : INAUDIBLE) - 0.6f);
}

static void begin(pc_splicer *splicer, const float *bands) {
    for (int k = 0; k < PC_SPLICED_FRAMES; k++) memcpy(splicer->recent[k], bands, sizeof *splicer->recent);
    memcpy(splicer->smooth, bands, sizeof splicer->smooth);
    memcpy(splicer->floor, bands, sizeof splicer->floor);
}

/* Returns the level that the bands are taken relative to. */
static float track(pc_splicer *splicer, const float *bands) {
    for (int b = 0; b < PC_BANDS; b++) {
        /* The small constant keeps digital silence from decaying into slow denormal numbers. */
        splicer->smooth[b] += SMOOTHING * (bands[b] + 1e-6f - splicer->smooth[b]);
        float gap = splicer->smooth[b] - splicer->floor[b];
        splicer->floor[b] += gap * (gap < 0 ? FLOOR_FALL : FLOOR_RISE);
    }
    float level = splicer->level = level_of(splicer->smooth);
    bool holding = splicer->since_loud < PEAK_HOLD;
    splicer->peak = fmaxf(level, splicer->peak * (holding ? PEAK_SLOW_FALL : PEAK_FAST_FALL));
    splicer->since_loud = level > LOUD * splicer->peak ? 0 : splicer->since_loud + holding;
    splicer->floor_level = level_of(splicer->floor);
    float reference = fmaxf(fmaxf(splicer->peak, FAINTEST_PEAK), HEADROOM * splicer->floor_level);

    float gain = 1 / reference, weight = fmaxf((level * gain - LOUD) / (1 - LOUD), 0);
    float keep = splicer->voice_weight > 1e-6f ? VOICE_MEMORY : 0;
    splicer->voice_weight = keep * splicer->voice_weight + weight;
    for (int b = 0; b < PC_BANDS; b++)
        splicer->voice[b] = keep * splicer->voice[b] + weight * (scaled(bands[b], gain) - 1);
    return reference;
}

static void note_pitch(pc_splicer *splicer, uint64_t now, const float *pitch) {
    float *newest = splicer->pitches[now % PC_SPLICED_FRAMES];
    memcpy(newest, splicer->pitches[(now + PC_SPLICED_FRAMES - 1) % PC_SPLICED_FRAMES],
           sizeof *splicer->pitches);
    if (!pitch) return;
    newest[0] = 10 * (pitch[0] / PC_PITCH_SCALE);
    newest[1] = 4 * (pitch[1] / PC_PITCH_SCALE - 0.6f);
    for (int k = 1; !now && k < PC_SPLICED_FRAMES; k++)
        memcpy(splicer->pitches[k], newest, sizeof *splicer->pitches);
}

bool pc_splicer_push(pc_splicer *splicer, const float *bands, const float *pitch, float *input) {
    uint64_t now = splicer->frames++;
    note_pitch(splicer, now, pitch);
    if (bands && !now) begin(splicer, bands);
    float *newest = splicer->recent[now % PC_SPLICED_FRAMES];
    memcpy(newest, bands ? bands : splicer->recent[(now + PC_SPLICED_FRAMES - 1) % PC_SPLICED_FRAMES],
           sizeof *splicer->recent);
    float reference = track(splicer, newest), gain = 1 / reference;
    if (now % PC_STEP_FRAMES) return false;
    float rise = now ? 1 - splicer->last_reference * gain : 0;
    splicer->last_reference = reference;
    if (!now) return false;

    for (uint64_t k = 1; k <= PC_SPLICED_FRAMES; k++, input += PC_BANDS) {
        const float *frame = splicer->recent[(now + k) % PC_SPLICED_FRAMES];
        for (int b = 0; b < PC_BANDS; b++) input[b] = scaled(frame[b], gain);
    }
    float share = 1 / (splicer->voice_weight + VOICE_PRIOR_FRAMES);
    for (int b = 0; b < PC_BANDS; b++) {
        input[b] = share * splicer->voice[b];
        input[PC_BANDS + b] = scaled(splicer->floor[b], gain);
    }
    input += 2 * PC_BANDS;
    *input++ = 8 * rise;
    for (uint64_t k = 1; k <= PC_SPLICED_FRAMES; k++)
        *input++ = splicer->pitches[(now + k) % PC_SPLICED_FRAMES][0];
    input[0] = splicer->pitches[(now + 3) % PC_SPLICED_FRAMES][1];
    input[1] = splicer->pitches[now % PC_SPLICED_FRAMES][1];
    return true;
}

float pc_splicer_loudness(const pc_splicer *splicer) {
    double centre = MEL_HZ + PC_BANDS_LOW_HZ, sum = 0; /* each band's, plus MEL_HZ */
    double spacing = pow((MEL_HZ + PC_BANDS_HIGH_HZ) / centre, 1.0 / (PC_BANDS + 1));
    for (int b = 0; b < PC_TELEPHONE_BANDS; b++) {
        centre *= spacing;
        double square = (double)splicer->smooth[b] * splicer->smooth[b];
        /* Pre-emphasis raises the amplitude in step with the frequency. */
        double amplitude = square * square * RUMBLE_HZ / fmax(centre - MEL_HZ, RUMBLE_HZ);
        sum += amplitude * amplitude;
    }
    return (float)sqrt(sqrt(sqrt(sum)));
}
