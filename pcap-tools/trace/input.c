#include "pcap-tools/trace/reader.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

enum {
    BUFFER_BYTES = 1 << 16
};

/* zlib tells gzip from plain bytes by itself. */
struct input {
    char *name;
    gzFile file;
};

static char *capture_in(const char *folder)
{
    char *path = xasprintf("%s/capture.pcapng", folder), *zipped = xasprintf("%s.gz", path);
    bool take_zipped = access(path, F_OK) != 0 && access(zipped, F_OK) == 0;
    free(take_zipped ? path : zipped);
    return take_zipped ? zipped : path;
}

struct input *input_open(const char *path, struct failure *failure)
{
    struct stat status;
    bool is_stdin = strcmp(path, "-") == 0;
    bool is_folder = !is_stdin && stat(path, &status) == 0 && S_ISDIR(status.st_mode);
    char *name = is_folder ? capture_in(path) : xstrdup(is_stdin ? "standard input" : path);
    int fd = is_stdin ? dup(STDIN_FILENO) : open(name, O_RDONLY | O_CLOEXEC);
    gzFile file = fd < 0 ? NULL : gzdopen(fd, "r");
    if (!file) {
        if (is_folder && errno == ENOENT)
            fail(failure, EXIT_USAGE,
                 "%s has no capture.pcapng: give a capture, or the directory of a run", path);
        else
            fail_errno(failure, EXIT_USAGE, "cannot read %s", name);
        free(name);
        return NULL;
    }
    gzbuffer(file, BUFFER_BYTES);
    return xmemdup(&(struct input){name, file}, sizeof(struct input));
}

const char *input_name(const struct input *input)
{
    return input->name;
}

size_t input_read(struct input *input, void *to, size_t size)
{
    return gzfread(to, 1, size, input->file);
}

void input_resume(struct input *input)
{
    gzclearerr(input->file);
}

const char *input_problem(const struct input *input)
{
    int code;
    gzerror(input->file, &code);
    if (code == Z_OK)
        return NULL;
    if (code == Z_ERRNO)
        return "reading it failed";
    return code == Z_BUF_ERROR ? "its gzip data ends too soon" : "its gzip data is damaged";
}

void input_close(struct input *input)
{
    gzclose(input->file);
    free(input->name);
    free(input);
}
