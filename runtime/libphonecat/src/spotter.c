/* The public spotter: it loads keywords, feeds their search, and turns frames into seconds. */
#include <math.h>
#include <stdlib.h>

#include "frames.h"
#include "keyword_scores.h"
#include "samples.h"

struct pc_spotter {
    pc_content content;
    pc_keywords keywords;
    pc_keyword_scores *scores;
    pc_keyword_search *search;
    double sample_rate;
    uint64_t samples, origin; /* since the reset; `origin` is where the frames count from */
    bool finishing;
    pc_detection detection;
};

static pc_status set_up(pc_spotter *spotter, const pc_model *model, const char *source,
                        pc_message *message) {
    pc_pack pack;
    pc_keywords *keywords = &spotter->keywords;
    if (!pc_pack_open(&pack, spotter->content.bytes, spotter->content.size) ||
        !pc_keywords_read(keywords, &pack))
        return pc_fail_pack(message, source, &pack);
    if (keywords->made_for != model->checksum || keywords->state_count > model->acoustics.state_count)
        return pc_fail(message, PC_ERROR_WRONG_MODEL,
                       "%.800s was made for another model. Make it again with this one.", source);
    spotter->sample_rate = pc_model_sample_rate(model);
    spotter->scores = pc_keyword_scores_new(model);
    spotter->search = pc_keyword_search_new(keywords, pc_keyword_settings_of(model));
    return spotter->scores && spotter->search ? PC_OK : pc_fail_plainly(message, PC_ERROR_MEMORY);
}

/* Takes over `content`, whatever happens. */
static pc_status new_spotter(const pc_model *model, pc_content content, const char *source,
                             pc_spotter **made, pc_message *message) {
    pc_spotter *spotter = malloc(sizeof *spotter);
    if (!spotter) {
        pc_content_free(&content);
        return pc_fail_plainly(message, PC_ERROR_MEMORY);
    }
    *spotter = (pc_spotter){.content = content};
    pc_status status = set_up(spotter, model, source, message);
    if (status)
        pc_spotter_free(spotter);
    else
        *made = spotter;
    return status;
}

pc_status pc_spotter_open(const pc_model *model, const char *name, pc_spotter **spotter,
                          pc_message *message) {
    if (spotter) *spotter = NULL;
    if (!model || !name || !spotter) return pc_fail_plainly(message, PC_ERROR_ARGUMENT);
    char path[PC_PATH_BYTES];
    pc_content content;
    pc_status status =
        pc_content_read_pack(&content, model->folder, "keywords/", name, path,
                             "Name keywords that were exported with this model.", message);
    return status ? status : new_spotter(model, content, path, spotter, message);
}

pc_status pc_spotter_from_bytes(const pc_model *model, const void *bytes, size_t size,
                                pc_spotter **spotter, pc_message *message) {
    if (spotter) *spotter = NULL;
    if (!model || !bytes || !spotter) return pc_fail_plainly(message, PC_ERROR_ARGUMENT);
    pc_content copy;
    pc_status status = pc_content_copy(&copy, bytes, size, message);
    return status ? status : new_spotter(model, copy, "The list of keywords", spotter, message);
}

void pc_spotter_free(pc_spotter *spotter) {
    if (!spotter) return;
    pc_keyword_scores_free(spotter->scores);
    pc_keyword_search_free(spotter->search);
    pc_content_free(&spotter->content);
    free(spotter);
}

pc_status pc_spotter_set_sensitivity(pc_spotter *spotter, float sensitivity) {
    if (!spotter || !(sensitivity >= 0 && sensitivity <= 1)) return PC_ERROR_ARGUMENT;
    pc_keyword_search_set_sensitivity(spotter->search, sensitivity);
    return PC_OK;
}

static void begin_recording(pc_spotter *spotter) {
    pc_keyword_scores_reset(spotter->scores);
    pc_keyword_search_reset(spotter->search);
    spotter->origin = spotter->samples;
    spotter->finishing = false;
}

void pc_spotter_reset(pc_spotter *spotter) {
    if (!spotter) return;
    spotter->samples = 0;
    begin_recording(spotter);
}

static const pc_detection *next_detection(pc_spotter *spotter, bool ended) {
    const pc_sighting *seen = pc_keyword_search_next(spotter->search, ended);
    if (!seen) return NULL;
    double origin = (double)spotter->origin / spotter->sample_rate;
    spotter->detection = (pc_detection){
        .text = spotter->keywords.spellings + spotter->keywords.spelling_starts[seen->phrase],
        .start = origin + (double)seen->start / PC_FRAMES_PER_SECOND,
        .end = origin + (double)seen->end / PC_FRAMES_PER_SECOND,
        .confidence = 1 / (1 + expf(-seen->log_odds)),
    };
    return &spotter->detection;
}

/* Returns how many samples it took: all, unless there is a detection. */
static size_t feed(pc_spotter *spotter, const float *samples, size_t count,
                   const pc_detection **detection) {
    size_t left = count;
    while (!(*detection = next_detection(spotter, false))) {
        const float *misfits = pc_keyword_scores_next(spotter->scores, &samples, &left);
        if (!misfits) break;
        pc_keyword_search_advance(spotter->search, misfits, pc_keyword_scores_background(spotter->scores),
                                  PC_STEP_FRAMES);
    }
    spotter->samples += count - left;
    return count - left;
}

static pc_status accept_samples(pc_spotter *spotter, pc_samples samples, size_t *used,
                                const pc_detection **detection) {
    if (used) *used = 0;
    if (detection) *detection = NULL;
    if (!spotter || !used || !detection || (samples.count && !samples.values)) return PC_ERROR_ARGUMENT;
    if (spotter->finishing) begin_recording(spotter);
    do {
        pc_piece piece;
        pc_piece_from(&piece, samples, *used);
        *used += feed(spotter, piece.values, piece.count, detection);
        if (*detection) break;
        if (piece.broken) return PC_ERROR_AUDIO;
    } while (*used < samples.count);
    return PC_OK;
}

pc_status pc_spotter_accept(pc_spotter *spotter, const int16_t *samples, size_t count, size_t *used,
                            const pc_detection **detection) {
    return accept_samples(spotter, (pc_samples){samples, false, count}, used, detection);
}

pc_status pc_spotter_accept_float(pc_spotter *spotter, const float *samples, size_t count,
                                  size_t *used, const pc_detection **detection) {
    return accept_samples(spotter, (pc_samples){samples, true, count}, used, detection);
}

pc_status pc_spotter_finish(pc_spotter *spotter, const pc_detection **detection) {
    if (detection) *detection = NULL;
    if (!spotter || !detection) return PC_ERROR_ARGUMENT;
    spotter->finishing = true;
    while (!(*detection = next_detection(spotter, false))) {
        const float *misfits = pc_keyword_scores_flush(spotter->scores);
        if (!misfits) break;
        pc_keyword_search_advance(spotter->search, misfits, pc_keyword_scores_background(spotter->scores),
                                  PC_STEP_FRAMES);
    }
    if (!*detection) *detection = next_detection(spotter, true);
    return PC_OK;
}
