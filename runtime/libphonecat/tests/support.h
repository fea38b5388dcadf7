/* What the C test programs share. */
#ifndef PC_TEST_SUPPORT_H
#define PC_TEST_SUPPORT_H

#include <phonecat.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition)                                                                           \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition);                \
            exit(1);                                                                               \
        }                                                                                          \
    } while (0)

typedef struct {
    unsigned char *bytes;
    size_t size;
} file_content;

typedef struct {
    int16_t *samples;
    size_t count;
} recording;

/* Every allocation is counted, and the one numbered `failing_allocation` fails. */
extern long allocations, failing_allocation;

/* FOLDER/NAME, valid until the next call. */
const char *path_in(const char *folder, const char *name);
file_content read_file(const char *path);
void write_file(const char *path, file_content content);

/* A WAV file with the plain 44-byte header. */
recording read_recording(const char *path);

uint32_t random_below(uint64_t *seed, uint32_t limit);

/* Decodes and finishes, in blocks of random sizes up to `most`, asking for partial results and
 * alternatives on the way. Returns all that the results say, valid until the next call. */
const char *transcribe(pc_stream *stream, recording audio, uint32_t most);

#endif
