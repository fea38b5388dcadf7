#define _POSIX_C_SOURCE 200809L
#define _FILE_OFFSET_BITS 64
#include "files.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define ALIGNMENT 64
#define LARGEST (SIZE_MAX / 2)
#define LONGEST_READ (1u << 30) /* some systems refuse more at once */

pc_status pc_fail(pc_message *message, pc_status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (message) vsnprintf(message->text, sizeof message->text, format, arguments);
    va_end(arguments);
    return status;
}

pc_status pc_fail_plainly(pc_message *message, pc_status status) {
    return pc_fail(message, status, "Nothing was loaded: %s.", pc_status_text(status));
}

pc_status pc_fail_pack(pc_message *message, const char *source, const pc_pack *pack) {
    return pc_fail(message, pack->too_new ? PC_ERROR_TOO_NEW : PC_ERROR_DAMAGED,
                   "%.800s cannot be used: %s. %s", source, pack->problem,
                   pack->too_new ? "Upgrade phonecat to read it."
                                 : "Copy it again, or export it anew.");
}

static bool allocate(pc_content *content, size_t size) {
    unsigned char *allocation = size <= LARGEST ? malloc(size + ALIGNMENT) : NULL;
    if (!allocation) return false;
    *content = (pc_content){allocation + (-(uintptr_t)allocation % ALIGNMENT), size, allocation};
    return true;
}

void pc_content_free(pc_content *content) {
    free(content->allocation);
    *content = (pc_content){0};
}

pc_status pc_content_copy(pc_content *content, const void *bytes, size_t size, pc_message *message) {
    if (!allocate(content, size)) return pc_fail_plainly(message, PC_ERROR_MEMORY);
    memcpy(content->bytes, bytes, size);
    return PC_OK;
}

/* Returns 0 or an errno. A file that shrinks meanwhile gives what was left of it. */
static int read_open_file(int file, size_t most, pc_content *content) {
    struct stat facts;
    if (fstat(file, &facts)) return errno;
    if (S_ISDIR(facts.st_mode)) return EISDIR;
    size_t size = (uint64_t)facts.st_size < most ? (size_t)facts.st_size : most;
    if (!allocate(content, size)) return ENOMEM;
    for (content->size = 0; content->size < size;) {
        size_t left = size - content->size;
        ssize_t count = read(file, (char *)content->bytes + content->size,
                             left < LONGEST_READ ? (unsigned)left : LONGEST_READ);
        if (count < 0 && errno != EINTR) return errno;
        if (!count) break;
        if (count > 0) content->size += (size_t)count;
    }
    return 0;
}

static pc_status unreadable(pc_message *message, const char *path, int error, const char *cure) {
    if (error == ENOMEM) return pc_fail_plainly(message, PC_ERROR_MEMORY);
    char cause[100] = "";
    pc_system_error(error, cause, sizeof cause);
    return pc_fail(message, PC_ERROR_FILE, "%.800s cannot be read (%s). %s", path, cause, cure);
}

pc_status pc_content_read(pc_content *content, const char *path, size_t most, const char *cure,
                          pc_message *message) {
    *content = (pc_content){0};
    int file = pc_system_open(path);
    if (file < 0) return unreadable(message, path, errno, cure);
    int error = read_open_file(file, most, content);
    close(file);
    if (!error) return PC_OK;
    pc_content_free(content);
    return unreadable(message, path, error, cure);
}

pc_status pc_content_read_pack(pc_content *content, const char *folder, const char *place,
                               const char *name, char path[PC_PATH_BYTES], const char *cure,
                               pc_message *message) {
    if (strpbrk(name, "/\\"))
        return pc_fail(message, PC_ERROR_ARGUMENT,
                       "\"%.800s\" is a path. Give only the name that it was exported under.", name);
    int length = snprintf(path, PC_PATH_BYTES, "%s/%s%s.pack", folder, place, name);
    if (length < 0 || length >= PC_PATH_BYTES) return unreadable(message, path, ENAMETOOLONG, cure);
    return pc_content_read(content, path, SIZE_MAX, cure, message);
}
