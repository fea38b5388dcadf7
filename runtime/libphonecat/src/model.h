/* A model folder, opened.
 *
 *   acoustics.pack        see acoustics.h
 *   grammars/NAME.pack    see graph.h; it may hold `made_for` (uint32), the acoustics' checksum,
 *                         and an acoustic_scale, word_penalty and beam in place of the model's
 *   settings.pack         the numbers acoustic_scale, word_penalty, beam, lattice_beam and
 *                         max_active (see search.h), and the calibration (see confidence.h)
 */
#ifndef PC_MODEL_H
#define PC_MODEL_H

#include "background.h"
#include "blend.h"
#include "clusters.h"
#include "confidence.h"
#include "files.h"
#include "phonecat.h"
#include "search.h"

struct pc_grammar {
    const pc_model *model;
    pc_content content;
    pc_graph graph;
    pc_search_settings search;
};

struct pc_model {
    pc_content content;
    uint32_t checksum;
    pc_acoustics acoustics;
    pc_sources sources;
    pc_background background;
    pc_clusters clusters;
    pc_search_settings search;
    pc_calibration calibration;
    pc_grammar *grammar;
    char folder[];
};

#endif
