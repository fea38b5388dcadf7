/* For training: the search over whole utterances whose features or scores are at hand. */
#ifndef PC_OFFLINE_H
#define PC_OFFLINE_H

#include "search/search.h"

/* cffi-begin */
typedef struct pc_offline pc_offline;

typedef enum { PC_PATH_FOUND, PC_PATH_LOST, PC_PATH_NO_MEMORY, PC_PATH_WRONG_MODEL } pc_path_status;

/* Holds buffers that grow with the largest graph and utterance seen. It serves one thread. */
pc_offline *pc_offline_new(const pc_acoustics *acoustics, const pc_search_settings *settings);
void pc_offline_free(pc_offline *offline);

/* `rows`: (frames, feature_count). Writes the node of each frame on the best complete path, and the
 * sum of their states' log-likelihoods. */
pc_path_status pc_offline_align(pc_offline *offline, const pc_graph *graph, const float *rows,
                                uint32_t frames, float beam, int32_t *nodes, double *log_likelihood);

/* `rows` as above, or with `scored` (frames, state_count) log-likelihoods.
 * `*count` is the room in `labels`, and becomes how many were written. The sum is as above.
 * PC_PATH_LOST still gives the best path's. */
pc_path_status pc_offline_decode(pc_offline *offline, const pc_graph *graph, const float *rows,
                                 bool scored, uint32_t frames, uint32_t *labels, uint32_t *count,
                                 double *log_likelihood);
/* cffi-end */

#endif
