/* Stray speech: what the network heard in the last seconds, and no word accounts for. Silence swallows
 * much of what a grammar cannot explain, so one short word may be found in a whole sentence.
 *
 * How loud it is says more than how much there is: the rest of the speaker's own sentence comes near the
 * words' peak, and other people's talk and a room's echo stay below it.
 *
 * The record outlasts an utterance, because talk that the grammar has no room for may be cut anywhere. */
#ifndef PC_STRAY_H
#define PC_STRAY_H

#include "search/lattice.h"

#define PC_STRAY_STEPS 192

/* Starts from a zeroed struct. Step k is at k % PC_STRAY_STEPS. */
typedef struct {
    uint64_t steps;
    int8_t levels_db[PC_STRAY_STEPS];  /* INT8_MIN where there is no speech */
    uint8_t unsureness[PC_STRAY_STEPS]; /* decodable.h's, in sixteenths */
} pc_stray;

/* Frames are the stream's, and the path's count from `first_frame`. */

/* `speech_db` is -INFINITY unless it is speech. */
void pc_stray_note(pc_stray *stray, uint64_t frame, float speech_db, float unsureness);

/* Of the loudest speech outside the path's words: 1 at their peak, and 0 from `range_db` below it. Before
 * the first word and after the last, it stops at `gap` frames with nothing in that range. */
float pc_stray_loudness(const pc_stray *stray, const pc_path *path, uint64_t first_frame, float range_db,
                        uint32_t gap);

/* The mean over those of the path's words that are still kept. */
float pc_words_unsureness(const pc_stray *stray, const pc_path *path, uint64_t first_frame);

/* These frames have been accounted for. */
void pc_stray_forget(pc_stray *stray, uint64_t start, uint64_t end);

#endif
