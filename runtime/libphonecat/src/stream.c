/* Making a stream and changing its settings. decode.c feeds it. */
#include "stream.h"

#include <stdlib.h>

#define LONGEST_TIMEOUT 86400.0f

static pc_status use_grammar(pc_stream *stream, const pc_grammar *grammar) {
    const pc_model *model = stream->model;
    const pc_graph *graph = &grammar->graph;
    pc_search *search = pc_search_new(&model->acoustics, &grammar->search, graph->node_count, 0);
    pc_results *results = pc_results_new(graph, &model->calibration);
    if (!search || !results) {
        pc_search_free(search);
        pc_results_free(results);
        return PC_ERROR_MEMORY;
    }
    if (stream->results) results->origin = stream->results->origin;
    pc_search_free(stream->search);
    pc_results_free(stream->results);
    stream->search = search;
    stream->results = results;
    return PC_OK;
}

static pc_status new_stream(const pc_model *model, bool native, pc_stream **made) {
    if (made) *made = NULL;
    if (!model || !made) return PC_ERROR_ARGUMENT;
    pc_stream *stream = malloc(sizeof *stream);
    if (!stream) return PC_ERROR_MEMORY;
    *stream = (pc_stream){
        .model = model,
        .timeouts = {.no_speech = 10,
                     .trailing_silence = 0.8f,
                     .unfinished_pause = 3,
                     .longest_utterance = 30},
        .least_match = 0.5f,
        .hearing = pc_hearing_new(model, native),
        .blend = pc_blend_new(&model->sources),
        .misfits = calloc(model->acoustics.state_count, sizeof(float)),
    };
    if (!stream->hearing || !stream->blend || !stream->misfits ||
        use_grammar(stream, model->grammar)) {
        pc_stream_free(stream);
        return PC_ERROR_MEMORY;
    }
    pc_stream_reset(stream);
    *made = stream;
    return PC_OK;
}

pc_status pc_stream_new(const pc_model *model, pc_stream **stream) {
    return new_stream(model, true, stream);
}

pc_status pc_stream_new_unscored(const pc_model *model, pc_stream **stream) {
    return new_stream(model, false, stream);
}

void pc_stream_free(pc_stream *stream) {
    if (!stream) return;
    pc_hearing_free(stream->hearing);
    pc_blend_free(stream->blend);
    pc_search_free(stream->search);
    pc_results_free(stream->results);
    free(stream->misfits);
    free(stream);
}

void pc_stream_search_from(pc_stream *stream, uint64_t frame) {
    stream->searched = stream->results->first_frame = frame;
    stream->phase = PC_LISTENING;
    stream->takeover = (pc_takeover){0};
    stream->voice = (pc_voice){0};
    pc_search_start(stream->search, stream->results->graph);
}

void pc_stream_begin_recording(pc_stream *stream) {
    pc_hearing_reset(stream->hearing);
    stream->examined = stream->answered = 0;
    stream->results->origin = (double)stream->samples / pc_model_sample_rate(stream->model);
    pc_stream_search_from(stream, 0);
}

void pc_stream_resume(pc_stream *stream) {
    if (stream->phase == PC_FINISHED) pc_stream_begin_recording(stream);
    if (stream->phase == PC_ANSWERED) pc_stream_search_from(stream, stream->answered);
}

void pc_stream_reset(pc_stream *stream) {
    if (!stream) return;
    stream->samples = 0;
    stream->caller = (pc_caller){0};
    pc_speaker_reset(stream->hearing->speaker);
    pc_stream_begin_recording(stream);
}

pc_status pc_stream_set_grammar(pc_stream *stream, const pc_grammar *grammar) {
    if (!stream) return PC_ERROR_ARGUMENT;
    if (!grammar) grammar = stream->model->grammar;
    if (grammar->model != stream->model) return PC_ERROR_WRONG_MODEL;
    pc_status status = use_grammar(stream, grammar);
    if (status) return status;
    if (stream->phase == PC_LISTENING) {
        /* Speech that has only just begun is heard whole by the new grammar. */
        uint64_t recent = stream->examined - stream->answered;
        if (recent > PC_REPLAY_FRAMES) stream->answered = stream->examined - PC_REPLAY_FRAMES;
        stream->phase = PC_ANSWERED;
    }
    pc_stream_resume(stream);
    return PC_OK;
}

void pc_stream_get_timeouts(const pc_stream *stream, pc_timeouts *timeouts) {
    if (stream && timeouts) *timeouts = stream->timeouts;
}

static bool within(float value, float least, float most) { return value >= least && value <= most; }

pc_status pc_stream_set_timeouts(pc_stream *stream, const pc_timeouts *timeouts) {
    if (!stream || !timeouts || !within(timeouts->no_speech, 0, LONGEST_TIMEOUT) ||
        !within(timeouts->trailing_silence, 0, LONGEST_TIMEOUT) ||
        !within(timeouts->unfinished_pause, 0, LONGEST_TIMEOUT) ||
        !within(timeouts->longest_utterance, 1, 120))
        return PC_ERROR_ARGUMENT;
    stream->timeouts = *timeouts;
    return PC_OK;
}

pc_status pc_stream_set_threshold(pc_stream *stream, float least_match) {
    if (!stream || !within(least_match, 0, 1)) return PC_ERROR_ARGUMENT;
    stream->least_match = least_match;
    return PC_OK;
}

bool pc_stream_fix_cluster(pc_stream *stream, int cluster) {
    return pc_speaker_fix_cluster(stream->hearing->speaker, cluster);
}

float pc_stream_level_db(const pc_stream *stream) {
    return stream->voice.loudness > 0 ? pc_decibels(stream->voice.loudness) : NAN;
}
