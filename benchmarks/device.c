/* The measurements behind device.py. Each runs in a process of its own, and prints JSON.
 *
 *   device MODEL SAMPLES load | decode | streams | threads | SECONDS
 *
 * SAMPLES is raw 16-bit audio. It is read a block at a time, so it adds nothing to the memory.
 */
#define _GNU_SOURCE
#include <malloc.h>
#include <phonecat.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define BLOCK 1600
#define STREAMS 20

static const char *samples_path;
static pc_model *model;

typedef struct {
    long utterances, words;
    double seconds, last_end;
} progress;

static double now(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static double status_mb(const char *field) {
    char line[200];
    double kb = 0;
    FILE *status = fopen("/proc/self/status", "r");
    while (fgets(line, sizeof line, status))
        if (!strncmp(line, field, strlen(field))) kb = atof(line + strlen(field));
    fclose(status);
    return kb / 1024;
}

static double allocated_mb(void) {
    struct mallinfo2 facts = mallinfo2();
    return (double)(facts.uordblks + facts.hblkhd) / (1 << 20);
}

static pc_stream *new_stream(void) {
    pc_stream *stream;
    if (pc_stream_new(model, &stream)) exit(1);
    return stream;
}

/* Plays the audio round and round until `done->seconds` reaches `until`; with 0, plays it once. */
static void play(pc_stream *stream, double until, progress *done) {
    FILE *file = fopen(samples_path, "rb");
    int16_t samples[BLOCK];
    while (!until || done->seconds < until) {
        size_t count = fread(samples, 2, BLOCK, file), at = 0, used;
        if (!count && !until) break;
        if (!count) rewind(file);
        const pc_result *result;
        do {
            pc_stream_accept(stream, samples + at, count - at, &used, &result);
            at += used;
            if (result && result->word_count) {
                done->utterances++;
                done->words += (long)result->word_count;
                done->last_end = result->end;
            }
        } while (result);
        done->seconds += (double)count / pc_model_sample_rate(model);
    }
    fclose(file);
}

static void *play_once(void *done) {
    pc_stream *stream = new_stream();
    play(stream, 0, done);
    pc_stream_free(stream);
    return NULL;
}

static void decode(void) {
    progress done = {0};
    play_once(&done);
    printf("{\"resident_mb\": %f, \"cpu_seconds\": %f, \"seconds\": %f}\n", status_mb("VmHWM:"),
           now(CLOCK_PROCESS_CPUTIME_ID), done.seconds);
}

static void many_streams(void) {
    play(new_stream(), 60, &(progress){0});
    double resident = status_mb("VmRSS:"), allocated = allocated_mb();
    for (int k = 0; k < STREAMS; k++) play(new_stream(), 60, &(progress){0});
    printf("{\"resident_mb\": %f, \"allocated_mb\": %f}\n",
           (status_mb("VmRSS:") - resident) / STREAMS, (allocated_mb() - allocated) / STREAMS);
}

static double time_threads(int count) {
    pthread_t threads[2];
    progress done[2] = {0};
    double start = now(CLOCK_MONOTONIC);
    for (int k = 0; k < count; k++) pthread_create(threads + k, NULL, play_once, done + k);
    for (int k = 0; k < count; k++) pthread_join(threads[k], NULL);
    return now(CLOCK_MONOTONIC) - start;
}

static void long_stream(double seconds) {
    pc_stream *stream = new_stream();
    progress done = {0};
    play(stream, 60, &done);
    status_mb("VmRSS:"); /* the first reading itself touches pages */
    double early = status_mb("VmRSS:");
    play(stream, seconds, &done);
    printf("{\"minute_mb\": %f, \"end_mb\": %f, \"utterances\": %ld, \"words\": %ld, "
           "\"last_end\": %f}\n",
           early, status_mb("VmRSS:"), done.utterances, done.words, done.last_end);
}

int main(int argc, char **argv) {
    if (argc != 4) return 2;
    samples_path = argv[2];
    pc_message message;
    double start = now(CLOCK_MONOTONIC);
    if (pc_model_open(argv[1], &model, &message)) {
        fprintf(stderr, "%s\n", message.text);
        return 2;
    }
    if (!strcmp(argv[3], "load")) {
        new_stream();
        printf("{\"ms\": %f}\n", 1000 * (now(CLOCK_MONOTONIC) - start));
    } else if (!strcmp(argv[3], "decode")) {
        decode();
    } else if (!strcmp(argv[3], "streams")) {
        many_streams();
    } else if (!strcmp(argv[3], "threads")) {
        printf("{\"speedup\": %f}\n", 2 * time_threads(1) / time_threads(2));
    } else {
        long_stream(atof(argv[3]));
    }
    return 0;
}
