#include "emu/real/crash.h"

#include "lib/buffer.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    LOG_TAIL_BYTES = 1000
};

/* The last lines of a log, indented, in printable ASCII. */
static void append_log_tail(struct buffer *report, const char *path)
{
    char tail[LOG_TAIL_BYTES + 1] = "";
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return;
    bool is_cut = lseek(fd, -LOG_TAIL_BYTES, SEEK_END) > 0;
    ssize_t size = read(fd, tail, LOG_TAIL_BYTES);
    close(fd);
    for (ssize_t i = 0; i < size; i++)
        if (tail[i] != '\n' && (tail[i] < ' ' || tail[i] > '~'))
            tail[i] = '?';
    char *rest = is_cut ? strchrnul(tail, '\n') : tail;
    for (const char *line; (line = strsep(&rest, "\n"));)
        if (*line)
            buffer_printf(report, "\n    %s", line);
}

void crash_describe(struct failure *crash, enum exit_status exit_status, const char *who,
                    int status, const char *log)
{
    struct buffer report = {0};
    if (WIFSIGNALED(status))
        buffer_printf(&report, "%s crashed (%s)", who, strsignal(WTERMSIG(status)));
    else
        buffer_printf(&report, "%s crashed (exit status %d)", who, WEXITSTATUS(status));
    buffer_printf(&report, ". Its log is %s", log);
    append_log_tail(&report, log);
    fail(crash, exit_status, "%s", buffer_text(&report));
    buffer_free(&report);
}
