#include "together.h"

void pc_streams_accept(const pc_feeding *feedings, size_t count) {
    for (const pc_feeding *each = feedings; each < feedings + count; each++)
        pc_stream_accept_float(each->stream, each->samples, each->count, each->used, each->result);
}
