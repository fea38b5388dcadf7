#include "stray.h"

#include <math.h>

#include "features/tdnn_input.h"

#define SIXTEENTHS 16
#define MOST_UNSURE (5 * SIXTEENTHS) /* or a stop's closure, which sounds like a pause, would outweigh its word */

/* The first that begins at this frame or later. */
static uint64_t step_from(uint64_t frame) { return (frame + PC_STEP_FRAMES - 1) / PC_STEP_FRAMES; }

static uint64_t oldest(const pc_stray *stray) {
    return stray->steps > PC_STRAY_STEPS ? stray->steps - PC_STRAY_STEPS : 0;
}

/* The same, or the nearest that is still kept. */
static uint64_t kept_from(const pc_stray *stray, uint64_t frame) {
    uint64_t step = step_from(frame);
    return step < oldest(stray) ? oldest(stray) : step > stray->steps ? stray->steps : step;
}

void pc_stray_note(pc_stray *stray, uint64_t frame, float speech_db, float unsureness) {
    uint64_t step = frame / PC_STEP_FRAMES;
    stray->levels_db[step % PC_STRAY_STEPS] = (int8_t)floorf(fminf(fmaxf(speech_db, INT8_MIN), INT8_MAX));
    stray->unsureness[step % PC_STRAY_STEPS] = (uint8_t)fminf(SIXTEENTHS * fmaxf(unsureness, 0) + 0.5f, MOST_UNSURE);
    if (step >= stray->steps) stray->steps = step + 1;
}

/* Of the steps between two boundaries, in either direction, until `gap` of them are no more than `floor_db`.
 * It is that at least. */
static float loudest(const pc_stray *stray, uint64_t from, uint64_t to, float floor_db, uint64_t gap) {
    float most = floor_db;
    for (uint64_t quiet = 0; from != to && quiet < gap;) {
        float level = stray->levels_db[(from < to ? from++ : --from) % PC_STRAY_STEPS];
        quiet = level > floor_db ? 0 : quiet + 1;
        most = fmaxf(most, level);
    }
    return most;
}

float pc_stray_loudness(const pc_stray *stray, const pc_path *path, uint64_t first_frame, float range_db,
                        uint32_t gap) {
    const pc_path_word *first = path->words, *last = first + path->count - 1;
    float floor_db = INT8_MIN + range_db;
    for (const pc_path_word *word = first; word <= last; word++)
        floor_db = loudest(stray, kept_from(stray, first_frame + word->start),
                           kept_from(stray, first_frame + word->end), floor_db, PC_STRAY_STEPS);
    floor_db -= range_db;
    float most =
        fmaxf(loudest(stray, kept_from(stray, first_frame + first->start), oldest(stray), floor_db, step_from(gap)),
              loudest(stray, kept_from(stray, first_frame + last->end), stray->steps, floor_db, step_from(gap)));
    for (const pc_path_word *word = first; word < last; word++)
        most = loudest(stray, kept_from(stray, first_frame + word->end),
                       kept_from(stray, first_frame + word[1].start), most, PC_STRAY_STEPS);
    return fminf((most - floor_db) / range_db, 1);
}

float pc_words_unsureness(const pc_stray *stray, const pc_path *path, uint64_t first_frame) {
    uint32_t sum = 0, count = 0;
    for (const pc_path_word *word = path->words; word < path->words + path->count; word++)
        for (uint64_t step = kept_from(stray, first_frame + word->start);
             step < kept_from(stray, first_frame + word->end); step++, count++)
            sum += stray->unsureness[step % PC_STRAY_STEPS];
    return count ? (float)sum / (float)(SIXTEENTHS * count) : 0;
}

void pc_stray_forget(pc_stray *stray, uint64_t start, uint64_t end) {
    for (uint64_t step = kept_from(stray, start); step < kept_from(stray, end); step++)
        stray->levels_db[step % PC_STRAY_STEPS] = INT8_MIN;
}
