#include "results.h"

#include <math.h>
#include <string.h>

#include "base/frames.h"

#define VOICE_TAIL 5 /* frames of a word's voice that may spill into the next word */

static pc_page new_page(pc_arena *arena, const pc_graph *graph, uint32_t words) {
    return (pc_page){.words = PC_TAKE(arena, words, pc_word), .text = pc_take(arena, words, graph->longest_word + 1)};
}

pc_results *pc_results_new(pc_arena *arena, const pc_graph *graph, const pc_parser *parser,
                           const pc_calibration *calibration, const pc_limits *limits) {
    uint32_t words = limits->words;
    pc_results *results = PC_TAKE(arena, 1, pc_results);
    pc_results made = {
        .graph = graph,
        .calibration = calibration,
        .lattice = {.most_words = words,
                    .best.words = PC_TAKE(arena, words, pc_path_word),
                    .other.words = PC_TAKE(arena, words, pc_path_word),
                    .contests = PC_TAKE(arena, words, pc_contest)},
        .main = new_page(arena, graph, words),
        .alternative = new_page(arena, graph, words),
    };
    if (parser->state_count)
        made.slots = pc_slot_writer_new(arena, parser, words, graph->longest_word, limits->slot_steps);
    if (arena->failed) return NULL;
    *results = made;
    return results;
}

double pc_results_time(const pc_results *results, uint64_t frame) {
    return results->origin + (double)frame / PC_FRAMES_PER_SECOND;
}

static void write_words(const pc_results *results, const pc_path *path, pc_page *page) {
    char *text = page->text;
    for (uint32_t k = 0; k < path->count; k++) {
        const pc_path_word *word = path->words + k;
        const char *spelling = pc_graph_word(results->graph, word->label);
        page->words[k] = (pc_word){spelling,
                                   pc_results_time(results, results->first_frame + word->start),
                                   pc_results_time(results, results->first_frame + word->end), NAN};
        if (k) *text++ = ' ';
        size_t length = strlen(spelling);
        memcpy(text, spelling, length);
        text += length;
    }
    *text = 0;
    pc_result *result = &page->result;
    result->text = result->written = page->text;
    result->slots = NULL;
    result->slot_count = 0;
    result->truncated = path->truncated;
    result->words = page->words;
    result->word_count = path->count;
    if (!path->count) return;
    result->start = page->words[0].start;
    result->end = page->words[path->count - 1].end;
}

pc_result *pc_results_write(pc_results *results, uint64_t quiet_since) {
    results->main.result = (pc_result){
        .start = pc_results_time(results, quiet_since),
        .end = pc_results_time(results, results->first_frame + results->lattice.end),
        .confidence = NAN,
        .match = NAN,
        .background_since = INFINITY,
    };
    write_words(results, &results->lattice.best, &results->main);
    return &results->main.result;
}

static float word_confidence(const pc_results *results, uint32_t place, float *cues) {
    pc_word_cues(&results->lattice, results->calibration, results->graph->word_count, place,
                 results->around.noisiness, cues);
    return pc_probability(results->calibration->word, cues, PC_WORD_CUES);
}

void pc_results_cues(const pc_results *results, float *words, float *match, float *utterance) {
    float all_right = 1;
    for (uint32_t k = 0; k < results->lattice.best.count; k++)
        all_right *= word_confidence(results, k, words + k * PC_WORD_CUES);
    pc_match_cues(&results->lattice, results->calibration, results->graph->unknown, results->around, match);
    pc_utterance_cues(&results->lattice, all_right, utterance);
}

float pc_results_match(const pc_results *results) {
    float cues[PC_MATCH_CUES];
    pc_match_cues(&results->lattice, results->calibration, results->graph->unknown, results->around, cues);
    return pc_probability(results->calibration->match, cues, PC_MATCH_CUES);
}

void pc_results_score(pc_results *results) {
    const pc_calibration *calibration = results->calibration;
    const pc_lattice *lattice = &results->lattice;
    pc_result *result = &results->main.result;
    float cues[PC_WORD_CUES + PC_MATCH_CUES + PC_UTTERANCE_CUES];
    result->confidence = result->match = 0;
    if (!result->word_count) return;
    if (results->slots) pc_write_slots(results->slots, 0, result);
    result->match = pc_results_match(results);
    /* Confidences are fitted to speech in the grammar. They fade once that is unlikely. */
    float trust = fminf(2 * result->match, 1), all_right = 1, weakest = 1;
    for (uint32_t k = 0; k < lattice->best.count; k++) {
        float confidence = word_confidence(results, k, cues);
        all_right *= confidence;
        /* A grammar that needs one more word can find it, with no rival, in the noise after. */
        if (lattice->best.words[k].start + VOICE_TAIL >= results->voice_end)
            confidence = fminf(confidence, calibration->unvoiced_confidence);
        results->main.words[k].confidence = trust * confidence;
        weakest = fminf(weakest, confidence);
    }
    pc_utterance_cues(lattice, all_right, cues);
    result->confidence =
        trust * fminf(pc_probability(calibration->utterance, cues, PC_UTTERANCE_CUES), weakest);
}

static float odds_against_best(const pc_lattice *lattice, size_t rank) {
    return expf(-lattice->detours[lattice->ranked[rank]].extra);
}

const pc_result *pc_results_alternative(pc_results *results, size_t rank) {
    pc_lattice *lattice = &results->lattice;
    const pc_result *best = &results->main.result;
    if (rank == 0) return best;
    if (rank >= lattice->ranked_count) return NULL;
    pc_page *page = &results->alternative;
    page->result = *best;
    pc_lattice_follow(lattice, lattice->ranked[rank]);
    write_words(results, &lattice->other, page);
    if (!page->result.word_count)
        page->result.rejection = PC_REJECTED_NO_SPEECH;
    else if (results->slots)
        pc_write_slots(results->slots, 1, &page->result);

    /* The alternatives follow the search's odds, within what the best result leaves to them. */
    float odds = 0;
    for (size_t k = 1; k < lattice->ranked_count; k++) odds += odds_against_best(lattice, k);
    float confidence = page->result.confidence =
        odds_against_best(lattice, rank) * fminf(best->confidence, (1 - best->confidence) / odds);
    for (uint32_t k = 0, from = 0; k < lattice->other.count; k++) {
        int32_t same = pc_path_find(&lattice->best, lattice->other.words + k, &from);
        page->words[k].confidence = same < 0 ? confidence : best->words[same].confidence;
    }
    return &page->result;
}
