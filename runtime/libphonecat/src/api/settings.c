#include "settings.h"

#include <math.h>

static void read_row(pc_pack *pack, const char *name, uint32_t count, float *weights) {
    const float *values = pc_pack_array(pack, name, PC_F32, 1, count).data;
    for (uint32_t k = 0; values && k < count; k++) {
        pc_pack_require(pack, fabsf(values[k]) <= 1e6f, "a weight is out of range");
        weights[k] = values[k];
    }
}

void pc_search_weights_read(pc_search_settings *search, pc_pack *pack) {
    search->acoustic_scale = pc_pack_number(pack, "acoustic_scale", 1e-3f, 100);
    search->word_penalty = pc_pack_number(pack, "word_penalty", -1000, 1000);
    search->beam = pc_pack_number(pack, "beam", 0.1f, 1e4f);
}

void pc_settings_read(pc_settings *settings, pc_pack *pack) {
    pc_calibration *calibration = &settings->calibration;
    pc_keyword_settings *keywords = &settings->keywords;
    pc_search_weights_read(&settings->search, pack);
    settings->search.lattice_beam = pc_pack_number(pack, "lattice_beam", 0, 1e4f);
    settings->search.max_active = pc_pack_count(pack, "max_active", 1, 1000000000);
    calibration->garbage_period = pc_pack_count(pack, "garbage_period", 1, 100);
    /* Without a network there is no weight for the last cue, which is then always 0. */
    bool all = pc_pack_array(pack, "word_weights", PC_F32, 1, PC_ANY).columns == PC_WORD_CUES;
    read_row(pack, "word_weights", PC_WORD_CUES - !all, calibration->word);
    if (pc_pack_has(pack, "state_weight")) calibration->state_weight = pc_pack_number(pack, "state_weight", 0, 10);
    read_row(pack, "match_weights", calibration->state_weight ? PC_MATCH_CUES : 2, calibration->match);
    read_row(pack, "utterance_weights", PC_UTTERANCE_CUES, calibration->utterance);

    /* A released model may lack any of the rest. */
    if (pc_pack_has(pack, "keywords.weights"))
        read_row(pack, "keywords.weights", PC_KEYWORD_CUES, keywords->weights);
    if (pc_pack_has(pack, "keywords.part_weights"))
        read_row(pack, "keywords.part_weights", PC_PART_CUES, keywords->part_weights);
    const struct {
        const char *name;
        float *value, least, most;
    } numbers[] = {
        {"borrowed_frames", &calibration->borrowed_frames, 1, 1000},
        {"stray_db", &calibration->stray_db, 1, 100},
        {"even_match", &calibration->even_match, 0, 1},
        {"word_allowance", &calibration->word_allowance, 0, 10},
        {"allowance", &calibration->allowance, 0, 10},
        {"pause_share", &calibration->pause_share, 0, 1},
        {"steady_misfit", &calibration->steady_misfit, 0, 1000},
        {"unvoiced_confidence", &calibration->unvoiced_confidence, 0, 1},
        {"densities_share", &calibration->densities_share, 0, 10},
        {"background_db", &settings->levels.background_db, 1, 1000},
        {"unmatched_db", &settings->levels.unmatched_db, 1, 1000},
        {"forgetting_db", &settings->levels.forgetting_db, 0, 1000},
        {"vad_threshold", &settings->frontend.vad_threshold, 0, 1},
        {"rivals_share", &settings->frontend.rivals_share, 0, 10},
        {"keywords.allowance", &keywords->allowance, 0, 1000},
        {"keywords.largest_misfit", &keywords->largest_misfit, 0, 1000},
        {"keywords.beam", &keywords->beam, 0, 1e4f},
        {"keywords.overlap", &keywords->overlap, 0, 1},
        {"keywords.long_phrase", &keywords->long_phrase, -1000, 1000},
        {"keywords.filler_leak", &settings->frontend.filler.leak, 1e-4f, 1},
        {"keywords.filler_scale", &settings->frontend.filler.scale, 1e-2f, 10},
        {"keywords.filler_prior", &settings->frontend.filler.prior, 0, 2},
    };
    for (size_t k = 0; k < sizeof numbers / sizeof *numbers; k++)
        if (pc_pack_has(pack, numbers[k].name))
            *numbers[k].value = pc_pack_number(pack, numbers[k].name, numbers[k].least, numbers[k].most);
}
