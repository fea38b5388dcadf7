#include "model.h"

#include <stdlib.h>
#include <string.h>

#include "densities.h"

#define CHECKSUM_OFFSET 24 /* in a pack's header */

const char *pc_version(void) { return PC_VERSION; }

const char *pc_status_text(pc_status status) {
    switch (status) {
    case PC_OK: return "no error";
    case PC_ERROR_ARGUMENT: return "a pointer is NULL, or a number is out of range";
    case PC_ERROR_MEMORY: return "there is not enough memory";
    case PC_ERROR_FILE: return "a file is missing or cannot be read";
    case PC_ERROR_DAMAGED: return "a file is cut short or damaged";
    case PC_ERROR_TOO_NEW: return "a file was written by a newer phonecat";
    case PC_ERROR_WRONG_MODEL: return "it was made for another model";
    case PC_ERROR_AUDIO: return "a sample is NaN or infinite";
    }
    return "an unknown error";
}

static pc_status read_part(const pc_model *model, const char *name, char path[PC_PATH_BYTES],
                           pc_content *content, pc_message *message) {
    return pc_content_read_pack(content, model->folder, "", name, path,
                                "Give the folder that `phonecat export` wrote.", message);
}

static pc_status read_acoustics(pc_model *model, pc_message *message) {
    char path[PC_PATH_BYTES];
    pc_status status = read_part(model, "acoustics", path, &model->content, message);
    if (status) return status;
    pc_pack pack;
    if (!pc_pack_open(&pack, model->content.bytes, model->content.size) ||
        !pc_acoustics_read(&model->acoustics, &pack) ||
        !pc_sources_read(&model->sources, &model->acoustics, &pack) ||
        !pc_background_read(&model->background, &pack, &model->sources.network) ||
        !pc_clusters_read(&model->clusters, &pack, model->acoustics.feature_count) ||
        !pc_pack_require(&pack, model->acoustics.state_count >= PC_SILENCE_STATES,
                         "it has no states for silence"))
        return pc_fail_pack(message, path, &pack);
    memcpy(&model->checksum, pack.bytes + CHECKSUM_OFFSET, sizeof model->checksum);
    return PC_OK;
}

static void read_weights(pc_search_settings *search, pc_pack *pack) {
    search->acoustic_scale = pc_pack_number(pack, "acoustic_scale", 1e-3f, 100);
    search->word_penalty = pc_pack_number(pack, "word_penalty", -1000, 1000);
    search->beam = pc_pack_number(pack, "beam", 0.1f, 1e4f);
}

static pc_status read_settings(pc_model *model, pc_message *message) {
    char path[PC_PATH_BYTES];
    pc_content content = {0};
    pc_status status = read_part(model, "settings", path, &content, message);
    if (status) return status;
    pc_pack pack;
    if (pc_pack_open(&pack, content.bytes, content.size)) {
        pc_search_settings *search = &model->search;
        read_weights(search, &pack);
        search->lattice_beam = pc_pack_number(&pack, "lattice_beam", 0, 1e4f);
        search->max_active = (uint32_t)pc_pack_number(&pack, "max_active", 1, 1e9f);
        pc_calibration_read(&model->calibration, &pack);
    }
    pc_content_free(&content);
    return pack.problem ? pc_fail_pack(message, path, &pack) : PC_OK;
}

pc_status pc_model_open(const char *folder, pc_model **opened, pc_message *message) {
    if (opened) *opened = NULL;
    if (!folder || !opened) return pc_fail_plainly(message, PC_ERROR_ARGUMENT);
    pc_model *model = calloc(1, sizeof *model + strlen(folder) + 1);
    if (!model) return pc_fail_plainly(message, PC_ERROR_MEMORY);
    strcpy(model->folder, folder);
    pc_status status = read_acoustics(model, message);
    if (!status) status = read_settings(model, message);
    if (!status) status = pc_grammar_open(model, "default", &model->grammar, message);
    if (status)
        pc_model_free(model);
    else
        *opened = model;
    return status;
}

void pc_model_free(pc_model *model) {
    if (!model) return;
    pc_grammar_free(model->grammar);
    pc_content_free(&model->content);
    free(model);
}

uint32_t pc_model_sample_rate(const pc_model *model) {
    return model ? model->acoustics.frontend.sample_rate : 0;
}

static pc_status read_graph(pc_grammar *grammar, const char *source, pc_message *message) {
    const pc_model *model = grammar->model;
    const uint32_t *made_for = &model->checksum;
    pc_pack pack;
    if (pc_pack_open(&pack, grammar->content.bytes, grammar->content.size) &&
        pc_graph_read(&grammar->graph, &pack) && pc_pack_has(&pack, "made_for"))
        made_for = pc_pack_array(&pack, "made_for", PC_U32, 1, 1).data;
    grammar->search = model->search;
    if (pc_pack_has(&pack, "acoustic_scale")) read_weights(&grammar->search, &pack);
    if (pack.problem) return pc_fail_pack(message, source, &pack);
    if (*made_for == model->checksum && grammar->graph.state_count <= model->acoustics.state_count)
        return PC_OK;
    return pc_fail(message, PC_ERROR_WRONG_MODEL,
                   "%.800s was made for another model. Export it again with this one.", source);
}

/* Takes over `content`, whatever happens. */
static pc_status new_grammar(const pc_model *model, pc_content content, const char *source,
                             pc_grammar **made, pc_message *message) {
    pc_grammar *grammar = malloc(sizeof *grammar);
    if (!grammar) {
        pc_content_free(&content);
        return pc_fail_plainly(message, PC_ERROR_MEMORY);
    }
    *grammar = (pc_grammar){.model = model, .content = content};
    pc_status status = read_graph(grammar, source, message);
    if (status)
        pc_grammar_free(grammar);
    else
        *made = grammar;
    return status;
}

pc_status pc_grammar_open(const pc_model *model, const char *name, pc_grammar **grammar,
                          pc_message *message) {
    if (grammar) *grammar = NULL;
    if (!model || !name || !grammar) return pc_fail_plainly(message, PC_ERROR_ARGUMENT);
    char path[PC_PATH_BYTES];
    pc_content content = {0};
    pc_status status =
        pc_content_read_pack(&content, model->folder, "grammars/", name, path,
                             "Name a grammar that was exported with this model.", message);
    return status ? status : new_grammar(model, content, path, grammar, message);
}

pc_status pc_grammar_from_bytes(const pc_model *model, const void *bytes, size_t size,
                                pc_grammar **grammar, pc_message *message) {
    if (grammar) *grammar = NULL;
    if (!model || !bytes || !grammar) return pc_fail_plainly(message, PC_ERROR_ARGUMENT);
    pc_content copy;
    pc_status status = pc_content_copy(&copy, bytes, size, message);
    return status ? status : new_grammar(model, copy, "The grammar", grammar, message);
}

void pc_grammar_free(pc_grammar *grammar) {
    if (grammar) pc_content_free(&grammar->content);
    free(grammar);
}
