/* The kernels, written once over a vector of eight floats. The including file defines KERNELS_NAME,
 * the type `lanes` and these operations on it:
 *
 *   splat, load, store, widen (eight int16), gather (eight int16 by index)
 *   add, multiply, multiply_add (a b + c), larger, largest (across lanes), one_where_above
 *   totals (lane k is the sum of the k-th vector)
 *   shift_to_exponent (the bits moved 23 places up)
 *   dot_bytes (lane k is the exact product of int8 row k with an int16 vector, as a float)
 *
 * It may also define ARRANGE_ROUNDED, which lays a vector out for its dot_bytes; dots_of_bytes, which is
 * dot_bytes for DOTS_AT_ONCE vectors; and with ONE_AT_A_TIME its own dot_rows, dot_vector and log_sum_exp.
 */
#include <math.h>
#include <string.h>

#include "kernels_fourier.h"

#define EACH_LANE _Pragma("GCC unroll 8") for (int k = 0; k < PC_LANES; k++)

#ifndef ONE_AT_A_TIME
static inline lanes dot_rows(const int16_t *const rows[PC_LANES], uint32_t width, const float *x) {
    lanes sums[PC_LANES];
    EACH_LANE sums[k] = splat(0);
    for (uint32_t column = 0; column < width; column += PC_LANES) {
        lanes part = load(x + column);
        EACH_LANE sums[k] = multiply_add(widen(rows[k] + column), part, sums[k]);
    }
    return totals(sums);
}

/* Lane k is `vector` times row k of `rows`: (PC_LANES, width). */
static inline lanes dot_vector(const int16_t *vector, size_t width, const float *rows) {
    lanes sums[PC_LANES];
    EACH_LANE sums[k] = splat(0);
    for (size_t column = 0; column < width; column += PC_LANES) {
        lanes part = widen(vector + column);
        EACH_LANE sums[k] = multiply_add(part, load(rows + k * width + column), sums[k]);
    }
    return totals(sums);
}
#endif

static void multiply_rows(const pc_matrix *matrix, const uint32_t *which, uint32_t count,
                          const float *x, float *out) {
    for (uint32_t done = 0; done < count; done += PC_LANES) {
        const int16_t *rows[PC_LANES];
        uint32_t row[PC_LANES];
        EACH_LANE {
            row[k] = which[done + k < count ? done + k : count - 1];
            rows[k] = matrix->values + (size_t)row[k] * matrix->width;
        }
        float dots[PC_LANES];
        store(dots, dot_rows(rows, matrix->width, x));
        EACH_LANE out[done + k] = dots[k] * matrix->scales[row[k]] + matrix->offsets[row[k]];
    }
}

static void multiply_range(const pc_matrix *matrix, uint32_t first, uint32_t count, const float *x,
                           float *out) {
    uint32_t row = first, end = first + count;
    for (; row < end && matrix->rows - row >= PC_LANES; row += PC_LANES, out += PC_LANES) {
        const int16_t *rows[PC_LANES];
        EACH_LANE rows[k] = matrix->values + (size_t)(row + k) * matrix->width;
        lanes dots = dot_rows(rows, matrix->width, x);
        store(out, multiply_add(dots, load(matrix->scales + row), load(matrix->offsets + row)));
    }
    if (row < end) {
        uint32_t last[PC_LANES];
        EACH_LANE last[k] = row + k;
        multiply_rows(matrix, last, end - row, x, out);
    }
}

static void pairs(const float *x, uint32_t count, float *out) {
    for (uint32_t a = 0; a < count; out += count - a, a++)
        for (uint32_t b = a; b < count; b += PC_LANES)
            store(out + b - a, multiply(splat(x[a]), load(x + b)));
}

static void substate_terms(const pc_acoustics *acoustics, const pc_selection *selection,
                           uint32_t first, uint32_t count, float *out) {
    const pc_matrix *vectors = &acoustics->vectors, *normalisers = &acoustics->normalisers;
    const size_t width = vectors->width;
    const float *projected = selection->projected;
    for (size_t unit = first; unit < first + count; unit++, out += PC_LANES) {
        lanes dots = dot_vector(vectors->values + unit * width, width, projected);
        lanes table = gather(normalisers->values + unit * normalisers->width, selection->gaussians);
        lanes terms = add(load(selection->bases), splat(normalisers->offsets[unit]));
        terms = multiply_add(table, splat(normalisers->scales[unit]), terms);
        store(out, multiply_add(dots, splat(vectors->scales[unit]), terms));
    }
}

#ifndef ONE_AT_A_TIME
/* e^x for x <= 0, to 6e-5: x log2(e) = n + f with |f| <= 1/2, and 2^f by its Taylor series. */
static inline lanes exponential(lanes x) {
    const float rounder = 12582912.0f + 127; /* adding it leaves n + 127 in the lowest bits */
    lanes power = multiply(larger(x, splat(-60)), splat(1.44269504f));
    lanes rounded = add(power, splat(rounder));
    lanes fraction = multiply_add(add(rounded, splat(-rounder)), splat(-1), power);
    lanes series = multiply_add(fraction, splat(0.00961813f), splat(0.05550411f));
    series = multiply_add(series, fraction, splat(0.24022651f));
    series = multiply_add(series, fraction, splat(0.69314718f));
    series = multiply_add(series, fraction, splat(1));
    return multiply(series, shift_to_exponent(rounded));
}

/* Eight runs at a time and pass by pass, so that no step waits for the one before it. */
static void log_sum_exp(const float *terms, const uint32_t *ends, uint32_t groups, float *out) {
    for (uint32_t done = 0; done < groups; done += PC_LANES) {
        uint32_t count = groups - done < PC_LANES ? groups - done : PC_LANES;
        uint32_t start = done ? ends[done - 1] : 0;
        float tops[PC_LANES], summed[PC_LANES];
        lanes sums[PC_LANES];
        for (uint32_t run = 0, at = start; run < count; run++) {
            lanes top = splat(PC_HOPELESS);
            for (; at < ends[done + run]; at += PC_LANES) top = larger(load(terms + at), top);
            tops[run] = largest(top);
        }
        EACH_LANE sums[k] = splat(0);
        for (uint32_t run = 0, at = start; run < count; run++)
            for (; at < ends[done + run]; at += PC_LANES)
                sums[run] = add(sums[run], exponential(add(load(terms + at), splat(-tops[run]))));
        store(summed, totals(sums));
        for (uint32_t run = 0; run < count; run++) out[done + run] = tops[run] + logf(summed[run]);
    }
}
#endif

/* A score that at least 2 PC_LANES others reach: the least of the maxima of that many groups. */
static inline float modest_score(const float *scores, uint32_t count) {
    lanes tops[2] = {load(scores), load(scores + PC_LANES)};
    for (uint32_t at = 2 * PC_LANES; at + 2 * PC_LANES <= count; at += 2 * PC_LANES)
        for (int k = 0; k < 2; k++) tops[k] = larger(tops[k], load(scores + at + k * PC_LANES));
    return -largest(larger(multiply(tops[0], splat(-1)), multiply(tops[1], splat(-1))));
}

/* By counting how many beat each score. Sorting would spend its time on mispredicted branches. */
static void choose_best(float *scores, uint32_t count, uint32_t keep, uint32_t *candidates,
                        uint32_t *places) {
    bool many = keep <= 2 * PC_LANES && count > 2 * PC_LANES;
    float bar = many ? modest_score(scores, count) : -INFINITY;
    uint32_t left = 0;
    for (uint32_t place = 0; place < count; place++) {
        float score = scores[left] = scores[place];
        candidates[left] = place;
        left += !(score < bar);
    }
    for (uint32_t k = left; k % PC_LANES; k++) scores[k] = -INFINITY;
    for (uint32_t rank = 0; rank < keep; rank++) places[rank] = count;

    float ranks[PC_LANES];
    for (uint32_t first = 0; first < left; first += PC_LANES) {
        lanes these = load(scores + first), beaten[2] = {splat(0), splat(0)};
        for (uint32_t other = 0; other < left; other += 2)
            for (int k = 0; k < 2; k++)
                beaten[k] = add(beaten[k], one_where_above(splat(scores[other + k]), these));
        store(ranks, add(beaten[0], beaten[1]));
        for (uint32_t k = 0; k < PC_LANES && first + k < left; k++) {
            uint32_t rank = (uint32_t)ranks[k];
            while (rank < keep && places[rank] != count) rank++; /* a tie */
            if (rank < keep) places[rank] = candidates[first + k];
        }
    }
    for (uint32_t rank = 0; rank < keep; rank++) /* only scores that are NaN can leave a gap */
        places[rank] = places[rank] < count ? places[rank] : 0;
}

/* Rounds x to 15 bits, and returns the gain that it was multiplied by. */
static inline float round_vector(const float *x, size_t width, int16_t *rounded) {
    const float most = 16383;
    lanes top = splat(1e-10f);
    for (size_t k = 0; k < width; k += PC_LANES)
        top = larger(top, larger(load(x + k), multiply(load(x + k), splat(-1))));
    float gain = most / largest(top);
    for (size_t k = 0; k < width; k++) /* made positive, so that cutting off the fraction rounds */
        rounded[k] = (int16_t)((int32_t)(x[k] * gain + (most + 1.5f)) - ((int32_t)most + 1));
    return gain;
}

/* A last block that is not full repeats its first row. */
static inline void find_rows(const pc_byte_matrix *matrix, size_t first, const int8_t **rows) {
    EACH_LANE rows[k] = matrix->values + (first + k < matrix->rows ? first + k : first) * matrix->width;
}

static inline void store_rows(const pc_byte_matrix *matrix, size_t first, lanes dots, float *out) {
    if (matrix->rows - first >= PC_LANES) {
        store(out + first, add(multiply(dots, load(matrix->scales + first)), load(matrix->offsets + first)));
        return;
    }
    store(out + first, dots);
    for (size_t row = first; row < matrix->rows; row++)
        out[row] = out[row] * matrix->scales[row] + matrix->offsets[row];
}

/* A block of rows stays in the nearest cache while it meets every vector. */
static void multiply_bytes(const pc_byte_matrix *matrix, const float *x, size_t count, int16_t *rounded,
                           float *out) {
    float steps[PC_MOST_VECTORS];
    const size_t width = matrix->width, padded = pc_padded(matrix->rows);
    for (size_t v = 0; v < count; v++) steps[v] = 1 / round_vector(x + v * width, width, rounded + v * width);
#ifdef ARRANGE_ROUNDED
    ARRANGE_ROUNDED(rounded, count * width);
#endif
    for (size_t first = 0; first < matrix->rows; first += PC_LANES) {
        const int8_t *rows[PC_LANES];
        find_rows(matrix, first, rows);
        size_t v = 0;
#ifdef DOTS_AT_ONCE
        for (lanes dots[DOTS_AT_ONCE]; v + DOTS_AT_ONCE <= count;) {
            dots_of_bytes(rows, width, rounded + v * width, dots);
            for (int k = 0; k < DOTS_AT_ONCE; k++, v++)
                store_rows(matrix, first, multiply(dots[k], splat(steps[v])), out + v * padded);
        }
#endif
        for (; v < count; v++)
            store_rows(matrix, first, multiply(dot_bytes(rows, width, rounded + v * width), splat(steps[v])),
                       out + v * padded);
    }
}

static void correlate(const float *window, size_t length, const float *past, size_t lags, float *out) {
    for (size_t k = 0; k < lags; k += PC_LANES) {
        lanes sum = splat(0);
        for (size_t n = 0; n < length; n += 4) {
            lanes terms[4];
            for (size_t m = 0; m < 4; m++) terms[m] = multiply(splat(window[n + m]), load(past + k + n + m));
            sum = add(sum, add(add(terms[0], terms[1]), add(terms[2], terms[3])));
        }
        store(out + k, sum);
    }
}

#define KERNELS_WITH(name, bytes) \
    {name, multiply_range, multiply_rows, pairs, substate_terms, log_sum_exp, choose_best, bytes, \
     correlate, power_spectrum}

static const pc_kernels KERNELS = KERNELS_WITH(KERNELS_NAME, multiply_bytes);
