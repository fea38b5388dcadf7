#include "trace.h"

#include <math.h>

void pc_trace_begin_collection(pc_trace *trace) {
    for (uint32_t k = 0; k < trace->count; k++) trace->notes[k].slack = INFINITY;
}

static void lower(pc_record_note *note, float slack) {
    if (slack < note->slack) note->slack = slack;
}

void pc_trace_compact(pc_trace *trace, float lattice_beam) {
    pc_record *records = trace->records;
    pc_record_note *notes = trace->notes;
    /* Records point only backwards, so one pass from the newest reaches all that are alive. */
    for (uint32_t k = trace->count - 1; k > 0; k--) {
        float slack = notes[k].slack;
        if (slack == INFINITY) continue;
        lower(notes + records[k].previous, slack);
        if (records[k].kind != PC_RECORD_SIDETRACK) continue;
        if (slack + records[k].number < lattice_beam)
            lower(notes + records[k].value, slack + records[k].number);
        else
            records[k].number = INFINITY;
    }
    uint32_t count = 1;
    notes[0].place = 0;
    for (uint32_t k = 1; k < trace->count; k++) {
        if (notes[k].slack == INFINITY) continue;
        pc_record record = records[k];
        record.previous = notes[record.previous].place;
        if (record.kind == PC_RECORD_SIDETRACK) {
            if (record.number == INFINITY) {
                notes[k].place = record.previous;
                continue;
            }
            record.value = notes[record.value].place;
        }
        notes[k].place = count;
        records[count++] = record;
    }
    trace->count = count;
}
