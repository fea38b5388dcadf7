#include "network.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define HISTORY 8 /* steps kept of each layer; every lag is shorter */
#define SKIP 0.66f
#define EPSILON 1e-3f
#define LARGEST_WEIGHT 1e3f /* of a scale or an offset, so that no sum overflows */

struct pc_network_state {
    const pc_network *network;
    const pc_kernels *kernels;
    uint32_t step;
    float spliced[PC_WIDEST_BYTES];
    float *logits;   /* (outputs, padded) */
    float history[]; /* (depth + 1, HISTORY, width) */
};

static const float *read_row(pc_pack *pack, const char *name, uint32_t count) {
    const float *values = pc_pack_array(pack, name, PC_F32, 1, count).data;
    bool sound = true;
    for (uint32_t k = 0; values && k < count; k++) sound &= fabsf(values[k]) <= LARGEST_WEIGHT;
    pc_pack_require(pack, sound, "a weight is out of range");
    return values;
}

static pc_byte_matrix read_weights(pc_pack *pack, uint32_t layer, uint32_t rows, uint32_t width) {
    char name[40];
    snprintf(name, sizeof name, "network.%u.values", (unsigned)layer);
    pc_array values = pc_pack_array(pack, name, PC_I8, rows, width);
    pc_pack_require(pack, values.rows > 0 && width % PC_BYTE_LANES == 0 && width <= PC_WIDEST_BYTES,
                    "a layer of the network has the wrong size");
    pc_byte_matrix matrix = {.values = values.data, .rows = values.rows, .width = width};
    snprintf(name, sizeof name, "network.%u.scales", (unsigned)layer);
    matrix.scales = read_row(pack, name, matrix.rows);
    snprintf(name, sizeof name, "network.%u.offsets", (unsigned)layer);
    matrix.offsets = read_row(pack, name, matrix.rows);
    return matrix;
}

static void read_lags(pc_layer *layer, pc_pack *pack, const uint32_t *lags, uint32_t count) {
    bool sound = (layer->skip = lags[0]) < HISTORY;
    for (uint32_t k = 1; k < count && lags[k] != PC_NO_TAP; k++)
        sound &= (layer->taps[layer->tap_count++] = lags[k]) < HISTORY;
    pc_pack_require(pack, sound && layer->tap_count, "a lag of the network is out of range");
}

bool pc_network_read(pc_network *network, pc_pack *pack, uint32_t state_count) {
    *network = (pc_network){0};
    if (!pc_pack_has(pack, "network.lags")) return !pack->problem;
    pc_array lags = pc_pack_array(pack, "network.lags", PC_U32, PC_ANY, PC_ANY);
    network->layers[0].weights = read_weights(pack, 0, PC_ANY, PC_NETWORK_INPUTS);
    uint32_t width = network->width = network->layers[0].weights.rows;
    if (!pc_pack_require(pack,
                         lags.rows >= 1 && lags.rows <= PC_MOST_LAYERS && lags.columns >= 2 &&
                             lags.columns <= 1 + PC_MOST_TAPS && width <= PC_WIDEST_BYTES &&
                             state_count > PC_SILENCE_STATES,
                         "the network is too large, or too small"))
        return false;
    network->depth = lags.rows;
    for (uint32_t k = 1; k <= network->depth; k++) {
        pc_layer *layer = network->layers + k;
        read_lags(layer, pack, (const uint32_t *)lags.data + (k - 1) * lags.columns, lags.columns);
        layer->weights = read_weights(pack, k, width, layer->tap_count * width);
        network->delay += layer->skip;
    }
    network->outputs = pc_output_of(state_count - 1) + 1;
    network->layers[network->depth + 1].weights =
        read_weights(pack, network->depth + 1, network->outputs, width);
    network->log_priors = read_row(pack, "network.log_priors", network->outputs);
    if (pc_pack_has(pack, "network.pitch"))
        network->hears_pitch = pc_pack_number(pack, "network.pitch", 0, 1) > 0;
    return pc_pack_require(pack, network->delay <= PC_MOST_DELAY, "the network looks too far ahead");
}

static size_t history_size(const pc_network *network) {
    return (size_t)(network->depth + 1) * HISTORY * network->width;
}

pc_network_state *pc_network_state_new(const pc_network *network) {
    size_t floats = history_size(network) + pc_padded(network->outputs);
    pc_network_state *state = calloc(1, sizeof *state + floats * sizeof(float));
    if (!state) return NULL;
    state->network = network;
    state->kernels = pc_kernels_best();
    state->logits = state->history + history_size(network);
    return state;
}

void pc_network_state_free(pc_network_state *state) { free(state); }

void pc_network_state_reset(pc_network_state *state) {
    memset(state->history, 0, history_size(state->network) * sizeof(float));
}

static float *units_of(pc_network_state *state, uint32_t layer, uint32_t lag) {
    return state->history + (layer * HISTORY + (state->step - lag) % HISTORY) * state->network->width;
}

static void normalise(float *restrict units, uint32_t width) {
    float squares[PC_LANES] = {0}, sum = 0;
    for (size_t k = 0; k < width; k++) units[k] = units[k] > 0 ? units[k] : 0;
    for (size_t first = 0; first < width; first += PC_LANES)
        for (size_t k = 0; k < PC_LANES; k++) squares[k] += units[first + k] * units[first + k];
    for (size_t k = 0; k < PC_LANES; k++) sum += squares[k];
    float scale = 1 / sqrtf(sum / (float)width + EPSILON);
    for (size_t k = 0; k < width; k++) units[k] *= scale;
}

static void run_hidden(pc_network_state *state, uint32_t index) {
    const pc_layer *layer = state->network->layers + index;
    uint32_t width = state->network->width;
    for (uint32_t k = 0; k < layer->tap_count; k++)
        memcpy(state->spliced + k * width, units_of(state, index - 1, layer->taps[k]),
               width * sizeof(float));
    float *restrict units = units_of(state, index, 0);
    const float *restrict skipped = units_of(state, index - 1, layer->skip);
    state->kernels->multiply_bytes(&layer->weights, state->spliced, units);
    normalise(units, width);
    for (size_t k = 0; k < width; k++) units[k] += SKIP * skipped[k];
}

void pc_network_step(pc_network_state *state, const float *input, float *log_posteriors) {
    const pc_network *network = state->network;
    const pc_kernels *kernels = state->kernels;
    state->step++;
    kernels->multiply_bytes(&network->layers[0].weights, input, units_of(state, 0, 0));
    normalise(units_of(state, 0, 0), network->width);
    for (uint32_t k = 1; k <= network->depth; k++) run_hidden(state, k);

    float *logits = state->logits, total;
    uint32_t end = pc_padded(network->outputs);
    kernels->multiply_bytes(&network->layers[network->depth + 1].weights,
                            units_of(state, network->depth, 0), logits);
    for (uint32_t k = network->outputs; k < end; k++) logits[k] = PC_HOPELESS;
    kernels->log_sum_exp(logits, &end, 1, &total);
    for (size_t k = 0; k < network->outputs; k++) log_posteriors[k] = logits[k] - total;
}
