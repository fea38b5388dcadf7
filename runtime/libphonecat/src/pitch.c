#include "pitch.h"

#include <math.h>
#include <string.h>

#include "frames.h"

#define RATE 4000
#define SHORTEST 9       /* lag: 440 Hz. The longest is 63 Hz */
#define LONG_LAG_COST 0.004f /* a multiple of the period correlates as well as the period does */
#define JUMP_COST 0.9f   /* for a change by the factor e */
#define PEAK_MEMORY 0.99f
#define BALLAST 1e-3f /* frames this far under the peak energy say little about the pitch */
#define UNVOICED 0.35f /* correlations between these two count in part */
#define VOICED 0.7f
#define USUAL_HZ 160.0f /* the running mean starts here, with the weight of USUAL_FRAMES */
#define USUAL_FRAMES 8.0f
#define MEAN_MEMORY 0.99f
#define HISTORY (PC_PITCH_LAGS + PC_PITCH_WINDOW)

static void take_samples(pc_pitch *pitch, uint32_t factor, const float *samples, uint32_t count) {
    float fresh[HISTORY];
    uint32_t made = 0;
    for (uint32_t n = 0; n < count && made < HISTORY; n++) {
        pitch->sum += samples[n];
        if (++pitch->summed < factor) continue;
        float input = pitch->sum / (float)factor; /* then a high-pass against offset and hum */
        pitch->last_output = 0.9f * pitch->last_output + (input - pitch->last_input);
        if (!(fabsf(pitch->last_output) > 1e-9f)) pitch->last_output = 0;
        fresh[made++] = pitch->last_output;
        pitch->last_input = input;
        pitch->sum = 0;
        pitch->summed = 0;
    }
    memmove(pitch->history, pitch->history + made, (HISTORY - made) * sizeof(float));
    memcpy(pitch->history + HISTORY - made, fresh, made * sizeof(float));
}

/* correlations[lag] of the newest window. Returns that window's energy. */
static float correlate(const pc_kernels *kernels, const float *history, float *correlations) {
    const float *window = history + PC_PITCH_LAGS;
    float products[PC_PITCH_LAGS]; /* products[k] is for the lag PC_PITCH_LAGS - 1 - k */
    kernels->correlate(window, PC_PITCH_WINDOW, history + 1, PC_PITCH_LAGS, products);
    float energy = products[PC_PITCH_LAGS - 1], lagged = energy;
    for (int lag = 1; lag < PC_PITCH_LAGS; lag++) {
        float entering = window[-lag], leaving = window[PC_PITCH_WINDOW - lag];
        lagged += entering * entering - leaving * leaving;
        correlations[lag] = 2 * products[PC_PITCH_LAGS - 1 - lag] / (energy + fabsf(lagged) + 1e-20f);
    }
    return energy;
}

static int follow(float *costs, const float *correlations, float trust) {
    for (int lag = SHORTEST + 1; lag < PC_PITCH_LAGS - 1; lag++) {
        float up = costs[lag - 1] + JUMP_COST / (float)lag;
        costs[lag] = up < costs[lag] ? up : costs[lag];
    }
    for (int lag = PC_PITCH_LAGS - 2; lag > SHORTEST; lag--) {
        float down = costs[lag] + JUMP_COST / (float)lag;
        costs[lag - 1] = down < costs[lag - 1] ? down : costs[lag - 1];
    }
    int best = SHORTEST;
    for (int lag = SHORTEST; lag < PC_PITCH_LAGS - 1; lag++) {
        costs[lag] -= trust * correlations[lag] * (1 - LONG_LAG_COST * (float)lag);
        best = costs[lag] < costs[best] ? lag : best;
    }
    float least = costs[best];
    for (int lag = SHORTEST; lag < PC_PITCH_LAGS - 1; lag++) costs[lag] -= least;
    return best;
}

void pc_pitch_update(pc_pitch *pitch, const pc_kernels *kernels, uint32_t sample_rate,
                     const float *frame, float *values) {
    uint32_t length = pc_frame_length(sample_rate), factor = (sample_rate + RATE / 2) / RATE;
    uint32_t fresh = pitch->started ? pc_frame_shift(sample_rate) : length;
    if (!pitch->started) pitch->last_input = frame[0];
    pitch->started = true;
    take_samples(pitch, factor, frame + length - fresh, fresh);

    float correlations[PC_PITCH_LAGS];
    float energy = correlate(kernels, pitch->history, correlations), voicing = 0;
    pitch->peak_energy = fmaxf(energy + 1e-20f, PEAK_MEMORY * pitch->peak_energy);
    for (int lag = SHORTEST; lag < PC_PITCH_LAGS - 1; lag++)
        voicing = correlations[lag] > voicing ? correlations[lag] : voicing;
    float loudness = energy / (energy + BALLAST * pitch->peak_energy);
    int lag = follow(pitch->costs, correlations, voicing * voicing * loudness);

    /* The top of a parabola through the three nearest lags. */
    float before = correlations[lag - 1], after = correlations[lag + 1];
    float bend = 2 * correlations[lag] - before - after;
    float shift = bend > 1e-3f ? fminf(fmaxf((after - before) / (2 * bend), -0.5f), 0.5f) : 0;
    float height = logf((float)sample_rate / (float)factor / ((float)lag + shift) / USUAL_HZ);
    float voiced = loudness * fminf(fmaxf((correlations[lag] - UNVOICED) / (VOICED - UNVOICED), 0), 1);
    float keep = pitch->voiced_frames > 1e-3f ? MEAN_MEMORY : 0;
    pitch->voiced_frames = keep * pitch->voiced_frames + voiced;
    pitch->heights = keep * pitch->heights + voiced * height;
    values[0] = PC_PITCH_SCALE * voiced * (height - pitch->heights / (pitch->voiced_frames + USUAL_FRAMES));
    values[1] = PC_PITCH_SCALE * fminf(voicing, 1);
}
