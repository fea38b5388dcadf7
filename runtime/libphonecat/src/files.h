/* Reading a pack from a file or a caller's memory, and saying why that failed.
 *
 * Files are read, not mapped: `cp` over a mapped file kills the process, and Windows refuses to
 * replace one. Checking the checksum would bring in every page anyway.
 */
#ifndef PC_FILES_H
#define PC_FILES_H

#include "pack.h"
#include "phonecat.h"
#include "system.h"

typedef struct {
    void *bytes; /* aligned to 64 bytes, as a pack's arrays then are */
    size_t size;
    void *allocation;
} pc_content;

/* Reads at most `most` bytes. `cure` ends the message if the file cannot be read. */
pc_status pc_content_read(pc_content *content, const char *path, size_t most, const char *cure,
                          pc_message *message);

/* Reads FOLDER/[PLACE]NAME.pack, and leaves that name in `path`. */
pc_status pc_content_read_pack(pc_content *content, const char *folder, const char *place,
                               const char *name, char path[PC_PATH_BYTES], const char *cure,
                               pc_message *message);

pc_status pc_content_copy(pc_content *content, const void *bytes, size_t size, pc_message *message);
void pc_content_free(pc_content *content);

/* Each fills `message` unless it is NULL, and returns the status. */
#ifdef __GNUC__
__attribute__((format(printf, 3, 4)))
#endif
pc_status pc_fail(pc_message *message, pc_status status, const char *format, ...);
pc_status pc_fail_plainly(pc_message *message, pc_status status);
pc_status pc_fail_pack(pc_message *message, const char *source, const pc_pack *pack);

#endif
