#include "emu/supervisor/timeline.h"

#include "lib/buffer.h"
#include "lib/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FLUSH_DELAY MILLISECONDS(50)

enum {
    TIME_DIGITS = 16
}; /* seconds since 1970, to the microsecond */

struct timeline {
    struct supervisor *supervisor;
    int fd;
    off_t size; /* of the whole lines in the file */
    struct buffer unwritten;
    struct event *timer;
    char *problem;
};

static void on_flush_due(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    timeline_flush(context);
}

struct timeline *timeline_open(struct supervisor *supervisor, struct failure *failure)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/events.jsonl", supervisor->plan->out);
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, DEFFILEMODE);
    if (fd < 0) {
        fail_errno(failure, EXIT_MACHINE, "cannot write %s", path);
        return NULL;
    }
    struct timeline *timeline = xcalloc(1, sizeof *timeline);
    timeline->supervisor = supervisor;
    timeline->fd = fd;
    timeline->timer = evtimer_new(supervisor->base, on_flush_due, timeline);
    return timeline;
}

static int append(const char *text, size_t size, void *buffer)
{
    buffer_put(buffer, text, size);
    return 0;
}

void timeline_write(struct timeline *timeline, const json_t *event)
{
    if (timeline->problem)
        return;
    if (timeline->unwritten.size == 0)
        supervisor_schedule(timeline->timer, FLUSH_DELAY);
    json_dump_callback(event, append, &timeline->unwritten,
                       JSON_COMPACT | JSON_REAL_PRECISION(TIME_DIGITS));
    buffer_put_u8(&timeline->unwritten, '\n');
}

void timeline_add(struct timeline *timeline, const char *event, json_t *fields)
{
    json_t *line =
        json_pack("{s:s, s:f}", "event", event, "time", (double)clock_wall() / SECONDS(1));
    json_object_update_new(line, fields);
    timeline_write(timeline, line);
    json_decref(line);
}

/* Leaves only whole lines in the file, and lets the lab go on. */
static void give_up(struct timeline *timeline)
{
    timeline->problem = xasprintf("cannot write in %s: %s. The lab goes on, but events.jsonl and "
                                  "the logs stop here",
                                  timeline->supervisor->plan->out, strerror(errno));
    if (ftruncate(timeline->fd, timeline->size) != 0)
        supervisor_warn(timeline->supervisor, "the last line of events.jsonl may be incomplete");
    supervisor_warn(timeline->supervisor, "%s", timeline->problem);
}

void timeline_flush(struct timeline *timeline)
{
    if (!timeline)
        return;
    struct buffer *unwritten = &timeline->unwritten;
    for (size_t done = 0; done < unwritten->size && !timeline->problem;) {
        ssize_t part = write(timeline->fd, unwritten->data + done, unwritten->size - done);
        if (part < 0)
            give_up(timeline);
        else
            done += (size_t)part;
    }
    timeline->size += (off_t)unwritten->size;
    buffer_free(unwritten);
}

const char *timeline_problem(const struct timeline *timeline)
{
    return timeline->problem;
}

json_t *timeline_milliseconds(usec_t duration)
{
    return json_real((double)duration / MILLISECONDS(1));
}
