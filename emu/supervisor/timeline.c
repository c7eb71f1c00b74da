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

enum {
    /* TE links, summed over all the nodes' databases. No report could hold the history of more. */
    HISTORY_LINKS_MAX = 50000,
    HISTORY_BATCH_MS = 500, /* each batch wakes its node and the supervisor once more */
};

struct lines {
    int fd;     /* or -1 */
    off_t size; /* of the whole lines in the file */
    struct buffer unwritten;
};

struct timeline {
    struct supervisor *supervisor;
    struct lines events, history;
    struct timer timer;
    char *problem;
    struct timeline_reader *readers;
};

static void on_flush_due(void *context)
{
    timeline_flush(context);
}

static bool open_lines(struct lines *lines, const char *out, const char *name,
                       struct failure *failure)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", out, name);
    lines->fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, DEFFILEMODE);
    return lines->fd >= 0 || fail_errno(failure, EXIT_MACHINE, "cannot write %s", path);
}

static bool suits_history(const struct lab *lab)
{
    size_t *nodes = xcalloc(lab->domain_count, sizeof *nodes), entries = 0;
    for (size_t i = 0; i < lab->node_count; i++)
        nodes[lab->nodes[i].domain - lab->domains]++;
    for (size_t i = 0; i < lab->node_count; i++)
        entries += lab->nodes[i].end_count * nodes[lab->nodes[i].domain - lab->domains];
    free(nodes);
    return lab->tap != LAB_TAP_NONE && entries <= HISTORY_LINKS_MAX;
}

bool timeline_open(struct supervisor *supervisor, struct failure *failure)
{
    struct timeline *timeline = supervisor->timeline = xcalloc(1, sizeof *timeline);
    const char *out = supervisor->out;
    timeline->supervisor = supervisor;
    timeline->events.fd = timeline->history.fd = -1;
    supervisor_timer_init(supervisor, &timeline->timer, on_flush_due, timeline);
    return !out || (open_lines(&timeline->events, out, "events.jsonl", failure) &&
                    (!suits_history(supervisor->lab) ||
                     open_lines(&timeline->history, out, "te-databases.jsonl", failure)));
}

bool timeline_has_batches(const struct timeline *timeline)
{
    return timeline && timeline->history.fd >= 0 && !timeline->supervisor->backend->is_virtual;
}

/* A virtual clock may stand still for good, so there a batch is only that of one instant. */
void timeline_instruct_node(const struct timeline *timeline, json_t *config)
{
    if (timeline->history.fd >= 0)
        json_object_set_new(config, "history_batch_ms",
                            json_integer(timeline_has_batches(timeline) ? HISTORY_BATCH_MS : 0));
}

static void put_line(struct timeline *timeline, struct lines *lines, json_t *event)
{
    if (timeline->problem || lines->fd < 0)
        return;
    if (!timeline->events.unwritten.size && !timeline->history.unwritten.size)
        supervisor_timer_start(&timeline->timer, FLUSH_DELAY);
    json_put_line(&lines->unwritten, event);
}

void timeline_write(struct timeline *timeline, json_t *event)
{
    const struct supervisor *supervisor = timeline->supervisor;
    if (supervisor->listen)
        supervisor->listen(supervisor, event);
    put_line(timeline, &timeline->events, event);
    if (timeline->readers) /* who may then look for it in the file */
        timeline_flush(timeline);
    struct timeline_reader *reader;
    DL_FOREACH(timeline->readers, reader)
        reader->read(reader, event);
}

void timeline_write_history(struct timeline *timeline, json_t *event)
{
    json_object_del(event, "event");
    put_line(timeline, &timeline->history, event);
}

double timeline_now(const struct timeline *timeline)
{
    const struct supervisor *supervisor = timeline->supervisor;
    return (double)supervisor->backend->date(supervisor->network) / SECONDS(1);
}

void timeline_add(struct timeline *timeline, const char *event, json_t *fields)
{
    json_t *line = json_pack("{s:s, s:f}", "event", event, "time", timeline_now(timeline));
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
static void give_up(struct timeline *timeline, const struct lines *lines)
{
    timeline->problem = xasprintf("cannot write in %s: %s. The lab goes on, but events.jsonl and "
                                  "the logs stop here",
                                  timeline->supervisor->out, strerror(errno));
    if (ftruncate(lines->fd, lines->size) != 0)
        supervisor_warn(timeline->supervisor, "the last line that was written may be incomplete");
    supervisor_warn(timeline->supervisor, "%s", timeline->problem);
}

static void flush_lines(struct timeline *timeline, struct lines *lines)
{
    if (!timeline->problem && !write_all(lines->fd, buffer_cursor(&lines->unwritten)))
        give_up(timeline, lines);
    lines->size += (off_t)lines->unwritten.size;
    buffer_free(&lines->unwritten);
}

void timeline_flush(struct timeline *timeline)
{
    if (!timeline)
        return;
    flush_lines(timeline, &timeline->events);
    flush_lines(timeline, &timeline->history);
}

void timeline_publish(struct timeline *timeline)
{
    timeline_flush(timeline);
    struct lab_network *network = timeline ? timeline->supervisor->network : NULL;
    if (network && network->backend->is_virtual && !network->waiting)
        network->backend->flush_capture(network);
}

size_t timeline_size(struct timeline *timeline)
{
    timeline_flush(timeline);
    return (size_t)timeline->events.size;
}

void timeline_close(struct timeline *timeline)
{
    if (!timeline)
        return;
    timeline_flush(timeline);
    timer_stop(&timeline->timer);
    if (timeline->events.fd >= 0)
        close(timeline->events.fd);
    if (timeline->history.fd >= 0)
        close(timeline->history.fd);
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
