#include "chain.h"

#include <math.h>
#include <stddef.h>
#include <string.h>

#define LEAST_FORWARD 1e-200 /* far above the denormal numbers, which are slow */
#define LEAST_POSTERIOR 1e-9

static void step_forward(const pc_chain *chain, const double *restrict last, double *restrict next) {
    const size_t count = chain->states;
    const double *restrict steps = chain->steps;
    for (size_t s = 0; s < count; s++)
        next[s] = steps[s] * last[s] + steps[count + s] * (last - 1)[s] +
                  steps[2 * count + s] * (last - 2)[s] + steps[3 * count + s] * (last - 3)[s];
    double jumping = 0;
    for (uint32_t g = 1; g < chain->gap_count; g++) {
        jumping = (jumping + last[chain->gaps[g - 1]]) * chain->decay;
        next[chain->gaps[g]] += chain->jump * jumping;
    }
}

double pc_chain_forward(const pc_chain *chain, const double *likelihoods, uint32_t frames,
                        double *trellis) {
    const size_t count = chain->states, width = PC_CHAIN_REACH + count;
    double log_likelihood = 0;
    for (size_t t = 0; t < frames; t++) {
        double *next = trellis + (t + 1) * width + PC_CHAIN_REACH, total = 0;
        const double *heard = likelihoods + t * chain->sound_count;
        step_forward(chain, next - width, next);
        for (size_t s = 0; s < count; s++) total += next[s] *= heard[chain->sounds[s]];
        const double scale = 1 / total, least = LEAST_FORWARD * total;
        for (size_t s = 0; s < count; s++) next[s] = next[s] > least ? next[s] * scale : 0;
        log_likelihood += log(total);
    }
    return log_likelihood;
}

/* `later` is zero outside [low, high). Only a jump reaches it from far below. */
static void step_backward(const pc_chain *chain, const double *later, size_t low, size_t high,
                          double *earlier) {
    const size_t count = chain->states;
    memset(earlier, 0, count * sizeof *earlier);
    for (size_t back = 0; back <= PC_CHAIN_REACH; back++)
        for (size_t s = low > back ? low : back; s < high; s++)
            earlier[s - back] += chain->steps[back * count + s] * later[s];
    double jumping = 0;
    for (uint32_t g = chain->gap_count; g-- > 1;) {
        jumping = (jumping + later[chain->gaps[g]]) * chain->decay;
        earlier[chain->gaps[g - 1]] += chain->jump * jumping;
    }
}

void pc_chain_backward(const pc_chain *chain, const double *likelihoods, uint32_t frames,
                       const double *trellis, double *future, double *scratch, float *posteriors,
                       int32_t *medians) {
    const size_t count = chain->states, width = PC_CHAIN_REACH + count;
    for (size_t t = frames; t-- > 0;) {
        const double *past = trellis + (t + 1) * width + PC_CHAIN_REACH;
        const double *heard = likelihoods + t * chain->sound_count;
        double total = 0, below = 0;
        for (size_t s = 0; s < count; s++) total += past[s] * future[s];
        const double scale = 1 / total;
        size_t low = count, high = 0;
        memset(scratch, 0, count * sizeof *scratch);
        for (size_t s = 0; s < count; s++) {
            const double posterior = past[s] * future[s] * scale;
            if (!(posterior > LEAST_POSTERIOR)) continue;
            if (low == count) low = s;
            high = s + 1;
            if (below < 0.5) medians[t] = (int32_t)s;
            below += posterior;
            posteriors[t * chain->sound_count + chain->sounds[s]] += (float)posterior;
            scratch[s] = future[s] * scale * heard[chain->sounds[s]];
        }
        step_backward(chain, scratch, low, high, future);
    }
}

void pc_chain_any_sounds(const double *likelihoods, uint32_t frames, uint32_t sounds,
                         const double *stay, const double *priors, double *belief, double *result) {
    for (size_t t = 0; t < frames; t++) {
        double leaving = 0, total = 0;
        for (size_t k = 0; k < sounds; k++) leaving += belief[k] * (1 - stay[k]);
        for (size_t k = 0; k < sounds; k++) {
            belief[k] = (belief[k] * stay[k] + leaving * priors[k]) * likelihoods[t * sounds + k];
            total += belief[k];
        }
        for (size_t k = 0; k < sounds; k++) belief[k] /= total;
        result[t] = total;
    }
}
