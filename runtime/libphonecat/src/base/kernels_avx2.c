#include "kernels.h"

#if defined(__AVX2__) && defined(__FMA__)
#include <immintrin.h>

#define KERNELS_NAME "avx2"
typedef __m256 lanes;

static inline lanes splat(float value) { return _mm256_set1_ps(value); }
static inline lanes load(const float *from) { return _mm256_loadu_ps(from); }
static inline void store(float *to, lanes a) { _mm256_storeu_ps(to, a); }
static inline lanes add(lanes a, lanes b) { return _mm256_add_ps(a, b); }
static inline lanes multiply(lanes a, lanes b) { return _mm256_mul_ps(a, b); }
static inline lanes multiply_add(lanes a, lanes b, lanes c) { return _mm256_fmadd_ps(a, b, c); }
static inline lanes larger(lanes a, lanes b) { return _mm256_max_ps(a, b); }

static inline lanes from_shorts(__m128i shorts) {
    return _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(shorts));
}

static inline lanes widen(const int16_t *from) {
    return from_shorts(_mm_loadu_si128((const __m128i *)(const void *)from));
}

static inline lanes gather(const int16_t *from, const uint32_t *at) {
    return from_shorts(_mm_setr_epi16(from[at[0]], from[at[1]], from[at[2]], from[at[3]],
                                      from[at[4]], from[at[5]], from[at[6]], from[at[7]]));
}

static inline lanes one_where_above(lanes a, lanes b) {
    return _mm256_and_ps(_mm256_cmp_ps(a, b, _CMP_GT_OQ), splat(1));
}

static inline float largest(lanes a) {
    __m128 half = _mm_max_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1));
    half = _mm_max_ps(half, _mm_movehl_ps(half, half));
    return _mm_cvtss_f32(_mm_max_ss(half, _mm_movehdup_ps(half)));
}

/* Neighbouring lanes summed, as hadd does, but with shuffles, which are quicker. */
static inline lanes fold(lanes a, lanes b) {
    return add(_mm256_shuffle_ps(a, b, 0x88), _mm256_shuffle_ps(a, b, 0xDD));
}

static inline lanes totals(const lanes *v) {
    lanes low = fold(fold(v[0], v[1]), fold(v[2], v[3]));
    lanes high = fold(fold(v[4], v[5]), fold(v[6], v[7]));
    return add(_mm256_blend_ps(low, high, 0xF0), _mm256_permute2f128_ps(low, high, 0x21));
}

static inline lanes shift_to_exponent(lanes a) {
    return _mm256_castsi256_ps(_mm256_slli_epi32(_mm256_castps_si256(a), 23));
}

static inline __m256i load_integers(const void *from) { return _mm256_loadu_si256(from); }

static inline __m256i fold_integers(__m256i a, __m256i b) {
    lanes first = _mm256_castsi256_ps(a), second = _mm256_castsi256_ps(b);
    return _mm256_add_epi32(_mm256_castps_si256(_mm256_shuffle_ps(first, second, 0x88)),
                            _mm256_castps_si256(_mm256_shuffle_ps(first, second, 0xDD)));
}

static inline __m256i integer_totals(const __m256i *v) {
    __m256i low = fold_integers(fold_integers(v[0], v[1]), fold_integers(v[2], v[3]));
    __m256i high = fold_integers(fold_integers(v[4], v[5]), fold_integers(v[6], v[7]));
    return _mm256_add_epi32(_mm256_blend_epi32(low, high, 0xF0),
                            _mm256_permute2x128_si256(low, high, 0x21));
}

/* Of `count` rows with each of `vectors`, which share the cost of widening them. Rows times vectors is at
 * most PC_LANES, so that the sums stay in registers. */
static inline __attribute__((always_inline)) void sum_bytes(const int8_t *const *rows, int count, size_t width,
                                                            const int16_t *x, int vectors, __m256i *out) {
    __m256i sums[PC_LANES] = {0};
    for (size_t column = 0; column < width; column += 16)
#pragma GCC unroll 8
        for (int n = 0; n < count * vectors; n++) {
            __m128i bytes = _mm_loadu_si128((const __m128i *)(const void *)(rows[n / vectors] + column));
            __m256i part = load_integers(x + (size_t)(n % vectors) * width + column);
            /* Given the intrinsic, GCC copies the sums about and keeps one in memory. */
            __asm__("vpaddd %1, %0, %0" : "+x"(sums[n]) : "x"(_mm256_madd_epi16(_mm256_cvtepi8_epi16(bytes), part)));
        }
#pragma GCC unroll 8
    for (int n = 0; n < count * vectors; n++) out[n % vectors * PC_LANES + n / vectors] = sums[n];
}

static inline lanes dot_bytes(const int8_t *const rows[PC_LANES], size_t width, const int16_t *x) {
    __m256i sums[PC_LANES];
    sum_bytes(rows, PC_LANES, width, x, 1, sums);
    return _mm256_cvtepi32_ps(integer_totals(sums));
}

#define DOTS_AT_ONCE 4
static inline void dots_of_bytes(const int8_t *const rows[PC_LANES], size_t width, const int16_t *x, lanes *dots) {
    __m256i sums[DOTS_AT_ONCE * PC_LANES];
    for (int k = 0; k < PC_LANES; k += PC_LANES / DOTS_AT_ONCE)
        sum_bytes(rows + k, PC_LANES / DOTS_AT_ONCE, width, x, DOTS_AT_ONCE, sums + k);
    for (int v = 0; v < DOTS_AT_ONCE; v++) dots[v] = _mm256_cvtepi32_ps(integer_totals(sums + v * PC_LANES));
}

#include "kernels_body.h"

#define WITH_VNNI __attribute__((target("avx512vnni,avx512vl,avx512bw")))
#define LIFT 16384 /* makes every rounded value positive */

/* With __m512i for the sums, GCC copies each of them twice in every turn of the loop. */
typedef uint32_t integers __attribute__((vector_size(64)));

/* VNNI multiplies signed bytes by unsigned ones, so a vector goes in as its high and its low bytes. */
typedef struct {
    _Alignas(64) uint8_t high[PC_WIDEST_BYTES], low[PC_WIDEST_BYTES];
} split_vector;

/* Returns whether it had values below zero, and so was lifted. */
WITH_VNNI static inline bool split(const int16_t *rounded, size_t width, split_vector *halves) {
    int16_t signs = 0;
    for (size_t k = 0; k < width; k++) signs |= rounded[k];
    for (size_t k = 0; k < width; k++) {
        uint16_t value = (uint16_t)(rounded[k] + (signs < 0 ? LIFT : 0));
        halves->high[k] = (uint8_t)(value >> 8);
        halves->low[k] = (uint8_t)value;
    }
    return signs < 0;
}

WITH_VNNI static inline __m256i dot_halves(const int8_t *const rows[PC_LANES], size_t width,
                                           const split_vector *x) {
    integers highs[PC_LANES], lows[PC_LANES];
    EACH_LANE highs[k] = lows[k] = (integers){0};
    size_t column = 0;
    for (; column + 64 <= width; column += 64) {
        __m512i high = _mm512_load_si512(x->high + column), low = _mm512_load_si512(x->low + column);
        EACH_LANE {
            __m512i weights = _mm512_loadu_si512(rows[k] + column);
            __asm__("" : "+v"(weights)); /* or it is loaded for each product */
            highs[k] = (integers)_mm512_dpbusd_epi32((__m512i)highs[k], high, weights);
            lows[k] = (integers)_mm512_dpbusd_epi32((__m512i)lows[k], low, weights);
        }
    }
    __m256i sums[PC_LANES];
    EACH_LANE {
        __m512i sum = (__m512i)(lows[k] + highs[k] * 256);
        sums[k] = _mm256_add_epi32(_mm512_castsi512_si256(sum), _mm512_extracti64x4_epi64(sum, 1));
    }
    if (column < width) {
        __m256i high = load_integers(x->high + column), low = load_integers(x->low + column);
        EACH_LANE {
            __m256i weights = load_integers(rows[k] + column);
            __m256i upper = _mm256_dpbusd_epi32(_mm256_setzero_si256(), high, weights);
            sums[k] = _mm256_dpbusd_epi32(_mm256_add_epi32(sums[k], _mm256_slli_epi32(upper, 8)), low, weights);
        }
    }
    return integer_totals(sums);
}

/* The same integers as multiply_bytes. A lifted sum may wrap round, and taking the lift off unwraps it. */
WITH_VNNI static void multiply_bytes_vnni(const pc_byte_matrix *matrix, const float *x, size_t count,
                                          int16_t *rounded, float *out) {
    split_vector halves[PC_MOST_VECTORS], lift;
    float steps[PC_MOST_VECTORS];
    bool lifted[PC_MOST_VECTORS], any_lifted = false;
    const size_t width = matrix->width, padded = pc_padded(matrix->rows);
    for (size_t v = 0; v < count; v++) {
        steps[v] = 1 / round_vector(x + v * width, width, rounded);
        any_lifted |= lifted[v] = split(rounded, width, halves + v);
    }
    if (any_lifted) {
        memset(lift.high, LIFT >> 8, width);
        memset(lift.low, 0, width);
    }
    for (size_t first = 0; first < matrix->rows; first += PC_LANES) {
        const int8_t *rows[PC_LANES];
        find_rows(matrix, first, rows);
        __m256i excess = any_lifted ? dot_halves(rows, width, &lift) : _mm256_setzero_si256();
        for (size_t v = 0; v < count; v++) {
            __m256i dots = dot_halves(rows, width, halves + v);
            if (lifted[v]) dots = _mm256_sub_epi32(dots, excess);
            store_rows(matrix, first, multiply(_mm256_cvtepi32_ps(dots), splat(steps[v])), out + v * padded);
        }
    }
}

static const pc_kernels VNNI = KERNELS_WITH(KERNELS_NAME, multiply_bytes_vnni);

const pc_kernels *const pc_kernels_avx2 = &KERNELS, *const pc_kernels_vnni = &VNNI;
#else
const pc_kernels *const pc_kernels_avx2 = NULL, *const pc_kernels_vnni = NULL;
#endif
