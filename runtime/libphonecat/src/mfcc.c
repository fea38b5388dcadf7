#include "mfcc.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "bands.h"
#include "pitch.h"

#define PI 3.14159265358979323846
#define PRE_EMPHASIS 0.97f
#define LIFTER 22.0
#define FULL_SCALE 32768.0
#define STILL 5e-7f /* resamplers and codecs leave a trace in digital silence */
#define MOST_BINS 80
#define TONE_LINES 3    /* each side of a tone's own, which the window spreads it over */
#define TONE_REST 0.004f /* of the power lies elsewhere, at most. A voice has more harmonics. */

/* Triangular filters, evenly spaced on the mel scale. Their weights lie end to end. */
typedef struct {
    uint32_t count, start[MOST_BINS], size[MOST_BINS];
    float *weights;
} filterbank;

/* A real transform of 2 `half` points, done as a complex one of `half`. */
struct pc_mfcc {
    uint32_t length, half, bins, cepstra;
    const pc_frontend_model *model;
    const pc_kernels *kernels;
    pc_pitch pitch;
    filterbank filters, bands;
    float *window, *frame, *power, *cosines;
    float *real[2], *imaginary[2];
    float *turn_real, *turn_imaginary;   /* e^(-2 pi i k / half) */
    float *split_real, *split_imaginary; /* e^(-pi i k / half) */
    float memory[];
};

static double mel(double hz) { return 1127 * log(1 + hz / 700); }

static double line_hz(const pc_mfcc *mfcc, uint32_t line) {
    return line * 0.5 * mfcc->model->sample_rate / mfcc->half;
}

static void make_filters(pc_mfcc *mfcc, filterbank *bank, uint32_t count, double low_hz,
                         double high_hz) {
    double low = mel(low_hz), step = (mel(high_hz) - low) / (count + 1);
    float *filter = bank->weights;
    for (uint32_t k = 0; k < mfcc->half; k++) /* each line's place, counted in bins */
        mfcc->power[k] = (float)((mel(line_hz(mfcc, k)) - low) / step);
    bank->count = count;
    for (uint32_t bin = 0; bin < count; bin++)
        for (uint32_t k = 0; k < mfcc->half; k++) {
            float weight = 1 - fabsf(mfcc->power[k] - (float)(bin + 1));
            if (weight <= 0) continue;
            if (!bank->size[bin]++) bank->start[bin] = k;
            *filter++ = weight;
        }
}

static double emphasis(double hz, double rate) {
    return 1 + PRE_EMPHASIS * PRE_EMPHASIS - 2 * PRE_EMPHASIS * cos(2 * PI * hz / rate);
}

/* Weighted so that a sound gives the values that it would at 16 kHz, with samples in [-1, 1]. */
static void make_bands(pc_mfcc *mfcc) {
    filterbank *bank = &mfcc->bands;
    make_filters(mfcc, bank, PC_BANDS, PC_BANDS_LOW_HZ, PC_BANDS_HIGH_HZ);
    double rate = mfcc->model->sample_rate;
    double scale = 16000 / rate * 256 / mfcc->half / (FULL_SCALE * FULL_SCALE);
    float *weight = bank->weights;
    for (bank->count = 0; bank->count < PC_BANDS; bank->count++) {
        uint32_t line = bank->start[bank->count], end = line + bank->size[bank->count];
        if (end == mfcc->half) break; /* it reaches past the highest frequency */
        for (; line < end; line++) {
            double hz = line_hz(mfcc, line);
            *weight++ *= (float)(scale * emphasis(hz, 16000) / emphasis(hz, rate));
        }
    }
}

static void apply(const filterbank *bank, const float *power, float *energies) {
    const float *filter = bank->weights;
    for (size_t bin = 0; bin < bank->count; bin++) {
        const float *lines = power + bank->start[bin];
        float energy = 0;
        for (size_t k = 0; k < bank->size[bin]; k++) energy += *filter++ * lines[k];
        energies[bin] = energy < FLT_MAX ? energy : FLT_MAX;
    }
}

static void make_tables(pc_mfcc *mfcc) {
    for (uint32_t n = 0; n < mfcc->length; n++)
        mfcc->window[n] =
            (float)(FULL_SCALE * pow(0.5 - 0.5 * cos(2 * PI * n / (mfcc->length - 1)), 0.85));
    for (uint32_t k = 0; k < mfcc->half; k++) {
        double angle = -PI * k / mfcc->half;
        mfcc->turn_real[k] = (float)cos(2 * angle);
        mfcc->turn_imaginary[k] = (float)sin(2 * angle);
        mfcc->split_real[k] = (float)cos(angle);
        mfcc->split_imaginary[k] = (float)sin(angle);
    }
    for (uint32_t c = 0; c < mfcc->cepstra; c++) {
        double scale = sqrt((c ? 2.0 : 1.0) / mfcc->bins) * (1 + LIFTER / 2 * sin(PI * c / LIFTER));
        for (uint32_t bin = 0; bin < mfcc->bins; bin++)
            mfcc->cosines[bin * mfcc->cepstra + c] =
                (float)(scale * cos(PI * c * (bin + 0.5) / mfcc->bins));
    }
}

pc_mfcc *pc_mfcc_new(const pc_frontend_model *model) {
    uint32_t length = pc_frame_length(model->sample_rate), half = 1;
    while (2 * half < length) half *= 2;
    size_t floats = 17 * (size_t)half + (size_t)model->mel_bins * model->cepstra;
    pc_mfcc *mfcc = calloc(1, sizeof *mfcc + floats * sizeof(float));
    if (!mfcc) return NULL;
    mfcc->length = length;
    mfcc->half = half;
    mfcc->bins = model->mel_bins;
    mfcc->model = model;
    mfcc->kernels = pc_kernels_best();
    mfcc->cepstra = model->cepstra - (model->pitch ? PC_PITCH_VALUES : 0);
    float *next = mfcc->memory;
    float **doubles[] = {&mfcc->window, &mfcc->frame, &mfcc->filters.weights,
                         &mfcc->bands.weights};
    float **singles[] = {&mfcc->power,          &mfcc->real[0],      &mfcc->real[1],
                         &mfcc->imaginary[0],   &mfcc->imaginary[1], &mfcc->turn_real,
                         &mfcc->turn_imaginary, &mfcc->split_real,   &mfcc->split_imaginary};
    for (int k = 0; k < 4; k++, next += 2 * half) *doubles[k] = next;
    for (int k = 0; k < 9; k++, next += half) *singles[k] = next;
    mfcc->cosines = next;
    make_filters(mfcc, &mfcc->filters, mfcc->bins, model->low_hz, model->high_hz);
    make_bands(mfcc);
    make_tables(mfcc);
    return mfcc;
}

void pc_mfcc_free(pc_mfcc *mfcc) { free(mfcc); }

void pc_mfcc_reset(pc_mfcc *mfcc) { mfcc->pitch = (pc_pitch){0}; }

/* One pass of Stockham's transform, which needs no reordering and so vectorises. */
static inline void butterflies(const pc_mfcc *mfcc, size_t stride, const float *restrict real,
                               const float *restrict imaginary, float *restrict out_real,
                               float *restrict out_imaginary) {
    size_t span = mfcc->half / 2;
    for (size_t group = 0; group < span; group += stride) {
        float turn_real = mfcc->turn_real[group], turn_imaginary = mfcc->turn_imaginary[group];
        for (size_t k = 0; k < stride; k++) {
            size_t a = group + k, b = a + span, to = 2 * group + k;
            float x = real[a] - real[b], y = imaginary[a] - imaginary[b];
            out_real[to] = real[a] + real[b];
            out_imaginary[to] = imaginary[a] + imaginary[b];
            out_real[to + stride] = x * turn_real - y * turn_imaginary;
            out_imaginary[to + stride] = x * turn_imaginary + y * turn_real;
        }
    }
}

static void power_spectrum(pc_mfcc *mfcc) {
    size_t half = mfcc->half;
    float *const *re = mfcc->real, *const *im = mfcc->imaginary;
    for (size_t k = 0; k < half; k++) {
        re[0][k] = mfcc->frame[2 * k];
        im[0][k] = mfcc->frame[2 * k + 1];
    }
    /* The short strides are spelled out so that the compiler sees them as constants. */
    butterflies(mfcc, 1, re[0], im[0], re[1], im[1]);
    butterflies(mfcc, 2, re[1], im[1], re[0], im[0]);
    butterflies(mfcc, 4, re[0], im[0], re[1], im[1]);
    butterflies(mfcc, 8, re[1], im[1], re[0], im[0]);
    int side = 0;
    for (size_t stride = 16; stride < half; stride *= 2, side = !side)
        butterflies(mfcc, stride, re[side], im[side], re[!side], im[!side]);

    const float *restrict real = re[side], *restrict imaginary = im[side];
    float *restrict power = mfcc->power;
    power[0] = (real[0] + imaginary[0]) * (real[0] + imaginary[0]);
    for (size_t k = 1; k < half; k++) { /* X_k = even_k + split_k odd_k */
        float even_x = real[k] + real[half - k], even_y = imaginary[k] - imaginary[half - k];
        float odd_x = imaginary[k] + imaginary[half - k], odd_y = real[half - k] - real[k];
        float x = even_x + odd_x * mfcc->split_real[k] - odd_y * mfcc->split_imaginary[k];
        float y = even_y + odd_x * mfcc->split_imaginary[k] + odd_y * mfcc->split_real[k];
        power[k] = 0.25f * (x * x + y * y);
    }
}

static bool is_dead(const float *samples, uint32_t length) {
    uint32_t part = length / 3, head = 1, tail = 1;
    while (head < part && fabsf(samples[head] - samples[0]) < STILL) head++;
    const float *last = samples + length - 1;
    while (tail < part && fabsf(*(last - tail) - *last) < STILL) tail++;
    return head == part || tail == part;
}

static float mean_of(const float *samples, uint32_t length) {
    float parts[PC_LANES] = {0}, sum = 0;
    size_t n = 0;
    for (; n + PC_LANES <= length; n += PC_LANES)
        for (size_t k = 0; k < PC_LANES; k++) parts[k] += samples[n + k];
    for (; n < length; n++) sum += samples[n];
    for (size_t k = 0; k < PC_LANES; k++) sum += parts[k];
    return sum / (float)length;
}

void pc_mfcc_compute(pc_mfcc *mfcc, const float *restrict samples, float *restrict cepstrum,
                     float *restrict bands) {
    for (size_t c = 0; cepstrum && c < mfcc->model->cepstra; c++) cepstrum[c] = 0;
    for (size_t b = 0; bands && b < PC_BANDS; b++) bands[b] = 0;
    if (is_dead(samples, mfcc->length)) {
        if (cepstrum) cepstrum[0] = -INFINITY;
        pc_mfcc_reset(mfcc);
        return;
    }
    float mean = mean_of(samples, mfcc->length);
    float *restrict frame = mfcc->frame; /* the window is zero at sample 0 */
    for (size_t n = 1; n < mfcc->length; n++)
        frame[n] = (samples[n] - mean - PRE_EMPHASIS * (samples[n - 1] - mean)) * mfcc->window[n];
    power_spectrum(mfcc);
    if (bands) {
        apply(&mfcc->bands, mfcc->power, bands);
        for (size_t b = 0; b < PC_BANDS; b++) bands[b] = sqrtf(sqrtf(sqrtf(bands[b])));
    }
    if (!cepstrum) return;
    if (mfcc->model->pitch)
        pc_pitch_update(&mfcc->pitch, mfcc->kernels, mfcc->model->sample_rate, samples,
                        cepstrum + mfcc->cepstra);
    float energies[MOST_BINS];
    apply(&mfcc->filters, mfcc->power, energies);
    for (size_t bin = 0; bin < mfcc->bins; bin++) {
        float level = logf(energies[bin] > FLT_EPSILON ? energies[bin] : FLT_EPSILON);
        const float *cosines = mfcc->cosines + bin * mfcc->cepstra;
        for (size_t c = 0; c < mfcc->cepstra; c++) cepstrum[c] += level * cosines[c];
    }
}

const float *pc_mfcc_pitch(const pc_mfcc *mfcc, const float *cepstrum) {
    return mfcc->model->pitch ? cepstrum + mfcc->cepstra : NULL;
}

static bool is_near(uint32_t line, uint32_t peak) { return line + TONE_LINES - peak <= 2 * TONE_LINES; }

bool pc_mfcc_is_tonal(const pc_mfcc *mfcc) {
    const float *power = mfcc->power;
    uint32_t first = 0, second = 0;
    float total = 0, rest = 0;
    for (uint32_t k = 1; k < mfcc->half; k++) first = power[k] > power[first] ? k : first;
    /* Most frames are told at once: three lines far from each other are strong. */
    for (uint32_t k = 1, strong = 0; k < mfcc->half; k++)
        if (power[k] > 8 * TONE_REST * power[first]) {
            if (++strong == 3) return false;
            k += 2 * TONE_LINES;
        }
    for (uint32_t k = 1; k < mfcc->half; k++)
        second = !is_near(k, first) && power[k] > power[second] ? k : second;
    for (uint32_t k = 1; k < mfcc->half; k++) {
        total += power[k];
        rest += is_near(k, first) || is_near(k, second) ? 0 : power[k];
    }
    return rest < TONE_REST * total;
}
