/* Many streams fed in one call, so that a server's thread takes Python's lock once for them all. */
#ifndef PC_TOGETHER_H
#define PC_TOGETHER_H

#include "phonecat.h"

/* cffi-begin */
/* The arguments of pc_stream_accept_float. The samples are finite, so it cannot fail. */
typedef struct {
    pc_stream *stream;
    const float *samples;
    size_t count, *used;
    const pc_result **result;
} pc_feeding;

void pc_streams_accept(const pc_feeding *feedings, size_t count);
/* cffi-end */

#endif
