#include "profile.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "stream.h"

#define LARGEST_WEIGHT 1e3f
#define AGAIN "Make it again with `phonecat adapt`."

static pc_status refuse(pc_message *message, pc_status status, const char *source, const char *cause,
                        const char *cure) {
    if (message)
        snprintf(message->text, sizeof message->text, "%.800s cannot be used: %s. %s", source,
                 cause ? cause : pc_status_text(status), cure);
    return status;
}

static const float *read_weights(pc_pack *pack, const char *name, uint32_t rows, uint32_t columns) {
    if (!pc_pack_has(pack, name)) return NULL;
    const float *values = pc_pack_array(pack, name, PC_F32, rows, columns).data;
    for (uint32_t k = 0; values && k < rows * columns; k++)
        pc_pack_require(pack, fabsf(values[k]) <= LARGEST_WEIGHT, "a weight is out of range");
    return values;
}

static pc_status read_changes(const pc_model *model, const void *bytes, size_t size,
                              const char *source, pc_changes *changes, pc_message *message) {
    pc_pack pack;
    pc_pack_open(&pack, bytes, size);
    pc_pack_require(&pack, pc_pack_has(&pack, "profile_version"), "it is not a speaker's profile");
    if (pc_pack_number(&pack, "profile_version", 1, 1e9f) > PC_PROFILE_VERSION || pack.too_new)
        return refuse(message, PC_ERROR_TOO_NEW, source, "it was written by a newer phonecat",
                      "Upgrade phonecat to read it.");
    const uint32_t *made_for = pc_pack_array(&pack, "made_for", PC_U32, 1, 1).data;
    if (made_for && *made_for != model->checksum)
        return refuse(message, PC_ERROR_WRONG_MODEL, source, NULL, AGAIN);
    uint32_t width = model->acoustics.feature_count;
    changes->transform = read_weights(&pack, "transform", width, width + 1);
    changes->mixing = read_weights(&pack, "mixing", PC_BANDS, PC_BANDS);
    pc_pack_number(&pack, "seconds", 0, 1e9f);
    return pack.problem ? refuse(message, PC_ERROR_DAMAGED, source, pack.problem, AGAIN) : PC_OK;
}

/* `stream` is NULL to check alone. The bytes are copied, since a caller's may not be aligned. */
static pc_status take(const pc_model *model, pc_stream *stream, const void *bytes, size_t size,
                      const char *source, pc_message *message) {
    if (size > PC_PROFILE_MOST_BYTES)
        return refuse(message, PC_ERROR_DAMAGED, source, "it is too large to be a profile", AGAIN);
    void *copy = malloc(size + 1);
    if (!copy) return refuse(message, PC_ERROR_MEMORY, source, NULL, "");
    pc_changes changes = {0};
    pc_status status = read_changes(model, memcpy(copy, bytes, size), size, source, &changes, message);
    if (!status && stream) pc_speaker_set_profile(stream->hearing->speaker, changes);
    free(copy);
    return status;
}

pc_status pc_profile_check(const pc_model *model, const void *bytes, size_t size, const char *source,
                           pc_message *message) {
    return take(model, NULL, bytes, size, source, message);
}

pc_status pc_stream_set_profile(pc_stream *stream, const void *bytes, size_t size,
                                pc_message *message) {
    if (!stream || (size && !bytes))
        return refuse(message, PC_ERROR_ARGUMENT, "The profile", NULL, "");
    if (bytes) return take(stream->model, stream, bytes, size, "The profile", message);
    pc_speaker_set_profile(stream->hearing->speaker, (pc_changes){0});
    return PC_OK;
}

pc_status pc_stream_load_profile(pc_stream *stream, const char *path, pc_message *message) {
    if (!stream || !path) return refuse(message, PC_ERROR_ARGUMENT, "The profile", NULL, "");
    pc_content content;
    pc_status status = pc_content_read(&content, path, PC_PROFILE_MOST_BYTES + 1,
                                       "Give the file that `phonecat adapt` wrote.", message);
    if (!status) status = take(stream->model, stream, content.bytes, content.size, path, message);
    pc_content_free(&content);
    return status;
}
