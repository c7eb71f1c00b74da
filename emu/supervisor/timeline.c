#include "emu/supervisor/timeline.h"

#include "lib/buffer.h"
#include "lib/files.h"
#include "lib/json.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <utlist.h>

#define FLUSH_DELAY MILLISECONDS(50)

struct timeline {
    struct supervisor *supervisor;
    int fd;
    off_t size; /* of the whole lines in the file */
    struct buffer unwritten;
    struct timer timer;
    char *problem;
    struct timeline_reader *readers;
};

static void on_flush_due(void *context)
{
    timeline_flush(context);
}

bool timeline_open(struct supervisor *supervisor, struct failure *failure)
{
    struct timeline *timeline = supervisor->timeline = xcalloc(1, sizeof *timeline);
    timeline->supervisor = supervisor;
    timeline->fd = -1;
    supervisor_timer_init(supervisor, &timeline->timer, on_flush_due, timeline);
    if (!supervisor->out)
        return true;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/events.jsonl", supervisor->out);
    timeline->fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, DEFFILEMODE);
    return timeline->fd >= 0 || fail_errno(failure, EXIT_MACHINE, "cannot write %s", path);
}

void timeline_write(struct timeline *timeline, json_t *event)
{
    const struct supervisor *supervisor = timeline->supervisor;
    if (supervisor->listen)
        supervisor->listen(supervisor, event);
    if (!timeline->problem && timeline->fd >= 0) {
        if (timeline->unwritten.size == 0)
            supervisor_timer_start(&timeline->timer, FLUSH_DELAY);
        json_put_line(&timeline->unwritten, event);
    }
    if (timeline->readers) /* who may then look for it in the file */
        timeline_flush(timeline);
    struct timeline_reader *reader;
    DL_FOREACH(timeline->readers, reader)
        reader->read(reader, event);
}

void timeline_add(struct timeline *timeline, const char *event, json_t *fields)
{
    const struct supervisor *supervisor = timeline->supervisor;
    usec_t date = supervisor->backend->date(supervisor->network);
    json_t *line = json_pack("{s:s, s:f}", "event", event, "time", (double)date / SECONDS(1));
    json_object_update_new(line, fields);
    timeline_write(timeline, line);
    json_decref(line);
}

void timeline_add_reader(struct timeline *timeline, struct timeline_reader *reader)
{
    if (!reader->prev)
        DL_APPEND(timeline->readers, reader);
}

void timeline_remove_reader(struct timeline *timeline, struct timeline_reader *reader)
{
    if (reader->prev)
        DL_DELETE(timeline->readers, reader);
    reader->prev = NULL;
}

/* Leaves only whole lines in the file, and lets the lab go on. */
static void give_up(struct timeline *timeline)
{
    timeline->problem = xasprintf("cannot write in %s: %s. The lab goes on, but events.jsonl and "
                                  "the logs stop here",
                                  timeline->supervisor->out, strerror(errno));
    if (ftruncate(timeline->fd, timeline->size) != 0)
        supervisor_warn(timeline->supervisor, "the last line of events.jsonl may be incomplete");
    supervisor_warn(timeline->supervisor, "%s", timeline->problem);
}

void timeline_flush(struct timeline *timeline)
{
    if (!timeline)
        return;
    struct buffer *unwritten = &timeline->unwritten;
    if (!timeline->problem && !write_all(timeline->fd, buffer_cursor(unwritten)))
        give_up(timeline);
    timeline->size += (off_t)unwritten->size;
    buffer_free(unwritten);
}

size_t timeline_size(struct timeline *timeline)
{
    timeline_flush(timeline);
    return (size_t)timeline->size;
}

void timeline_close(struct timeline *timeline)
{
    if (!timeline)
        return;
    timeline_flush(timeline);
    timer_stop(&timeline->timer);
    if (timeline->fd >= 0)
        close(timeline->fd);
    free(timeline->problem);
    free(timeline);
}

const char *timeline_problem(const struct timeline *timeline)
{
    return timeline->problem;
}

json_t *timeline_milliseconds(usec_t duration)
{
    return json_real((double)duration / MILLISECONDS(1));
}
