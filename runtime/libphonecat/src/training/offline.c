#include "offline.h"

#include <stdlib.h>

#include "scores/scorer.h"

#define MOST_RECORDS (1u << 26)

struct pc_offline {
    const pc_acoustics *acoustics;
    pc_search_settings settings;
    pc_arena scoring, searching;
    pc_scorer *scorer;
    pc_search *search;
    float scores[];
};

pc_offline *pc_offline_new(const pc_acoustics *acoustics, const pc_search_settings *settings) {
    pc_offline *offline = calloc(1, sizeof *offline + acoustics->state_count * sizeof(float));
    if (!offline) return NULL;
    offline->acoustics = acoustics;
    offline->settings = *settings;
    offline->scorer = pc_scorer_new(&offline->scoring, acoustics);
    if (offline->scorer) return offline;
    pc_offline_free(offline);
    return NULL;
}

void pc_offline_free(pc_offline *offline) {
    if (!offline) return;
    pc_arena_free(&offline->scoring);
    pc_arena_free(&offline->searching);
    free(offline);
}

static bool reserve(pc_offline *offline, uint32_t nodes, uint32_t records) {
    const pc_search *old = offline->search;
    if (old && old->node_capacity >= nodes && old->trace.capacity >= records) return true;
    if (old && old->node_capacity > nodes) nodes = old->node_capacity;
    pc_arena_free(&offline->searching);
    offline->search = records <= MOST_RECORDS
                          ? pc_search_new(&offline->searching, offline->acoustics, &offline->settings, nodes,
                                          records, PC_SPARE_TOKENS)
                          : NULL;
    return offline->search;
}

static void advance(pc_offline *offline, const float *rows, bool scored, size_t frame) {
    pc_search *search = offline->search;
    const float *scores = offline->scores;
    size_t count = pc_search_expand(search);
    if (scored) {
        scores = rows + frame * offline->acoustics->state_count;
    } else {
        pc_scorer_frame(offline->scorer, rows + frame * offline->acoustics->feature_count);
        pc_scorer_states(offline->scorer, search->states, count, offline->scores);
    }
    pc_search_emit(search, scores);
    pc_search_tally(search, scores, 1, 1);
}

/* Searches to the end. When the trace proves too small, begins again with a larger one. */
static pc_path_status run(pc_offline *offline, const pc_graph *graph, const float *rows,
                          bool scored, uint32_t frames, bool aligning) {
    if (graph->state_count > offline->acoustics->state_count) return PC_PATH_WRONG_MODEL;
    for (uint32_t records = 16384;; records = 4 * offline->search->trace.capacity) {
        if (!reserve(offline, graph->node_count, records)) return PC_PATH_NO_MEMORY;
        pc_search *search = offline->search;
        search->settings = offline->settings;
        search->tracing_nodes = aligning;
        pc_search_start(search, graph);
        for (size_t t = 0; t < frames && !search->crowded; t++) advance(offline, rows, scored, t);
        bool complete = pc_search_end(search, aligning ? 0 : PC_GRACE_FRAMES);
        if (!search->crowded) return complete ? PC_PATH_FOUND : PC_PATH_LOST;
    }
}

pc_path_status pc_offline_align(pc_offline *offline, const pc_graph *graph, const float *rows,
                                uint32_t frames, float beam, int32_t *nodes, double *log_likelihood) {
    offline->settings.beam = beam;
    offline->settings.lattice_beam = 0;
    pc_path_status status = run(offline, graph, rows, false, frames, true);
    if (status != PC_PATH_FOUND) return status;
    const pc_search *search = offline->search;
    *log_likelihood = search->ending.tally;
    for (uint32_t at = search->ending.record; at; at = search->trace.records[at].previous) {
        const pc_record *entry = search->trace.records + at;
        while (frames > entry->history) nodes[--frames] = (int32_t)entry->value;
        *log_likelihood += entry->number;
    }
    return status;
}

pc_path_status pc_offline_decode(pc_offline *offline, const pc_graph *graph, const float *rows,
                                 bool scored, uint32_t frames, uint32_t *labels, uint32_t *count,
                                 double *log_likelihood) {
    pc_path_status status = run(offline, graph, rows, scored, frames, false);
    if (status != PC_PATH_FOUND && status != PC_PATH_LOST) return status;
    const pc_record *records = offline->search->trace.records;
    uint32_t last = offline->search->ending.record, found = 0;
    *log_likelihood = offline->search->ending.tally;
    for (uint32_t at = last; at; at = records[at].previous) {
        found += records[at].kind == PC_RECORD_LABEL;
        if (records[at].kind == PC_RECORD_WORD || records[at].kind == PC_RECORD_PAUSE)
            *log_likelihood += records[at].number;
    }
    if (found < *count) *count = found;
    for (uint32_t at = last; at; at = records[at].previous)
        if (records[at].kind == PC_RECORD_LABEL && --found < *count)
            labels[found] = records[at].value;
    return status;
}
