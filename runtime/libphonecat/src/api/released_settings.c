#include "released_settings.h"

static const pc_keyword_settings WITH_FILLER = {
    .allowance = 2.5f,
    .largest_misfit = 16,
    .beam = 100,
    .overlap = 0.5f,
    .long_phrase = 1,
    .weights = {-4.6649f, -0.0345f, -0.4748f, 0.8377f, -0.3533f, 0.0699f, 0.0448f, 1.6468f, 1.7569f},
};
static const pc_keyword_settings WITH_NETWORK = {
    .allowance = 2.5f,
    .largest_misfit = 16,
    .beam = 100,
    .overlap = 0.5f,
    .weights = {-6.2735f, -0.0085f, -0.6894f, 1.4523f, -0.4108f, 0.2557f, 0, 1.9221f, 0.9675f},
};
static const pc_keyword_settings WITH_DENSITIES = {
    .allowance = 5,
    .largest_misfit = 30,
    .beam = 200,
    .overlap = 0.5f,
    .weights = {-5.16f, -0.0015f, -0.348f, 1.4f, -0.01f},
};

pc_settings pc_released_settings(const pc_frontend_model *model) {
    return (pc_settings){
        .frontend = {.vad_threshold = 0.4f, .filler = {.leak = 0.03f, .scale = 1.0f / 3, .prior = 0.6f}},
        .calibration = {.borrowed_frames = 10,
                        .stray_db = 9,
                        .even_match = 0.5f,
                        .word_allowance = 0.15f,
                        .pause_share = 0.75f,
                        .steady_misfit = 10,
                        .unvoiced_confidence = 0.3f},
        .levels = {.background_db = 14, .unmatched_db = 6, .forgetting_db = 0.5f},
        .keywords = model->filler.starts              ? WITH_FILLER
                    : pc_has_network(&model->sources) ? WITH_NETWORK
                                                      : WITH_DENSITIES,
    };
}
