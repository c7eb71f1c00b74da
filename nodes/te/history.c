#include "nodes/te/history.h"

#include "lib/buffer.h"
#include "nodes/core/node.h"
#include "nodes/te/ted.h"

struct ted_history {
    struct node *node;
    struct buffer changes;
    usec_t began; /* the batch */
    struct timer due;
};

static void send_batch(void *context)
{
    struct ted_history *history = context;
    journal_event(history->node, "te-database",
                  json_pack("{s:I, s:s}", "since_us",
                            (json_int_t)(node_now(history->node) - history->began), "changes",
                            buffer_text(&history->changes)));
    buffer_free(&history->changes);
}

static struct buffer *begin_change(struct ted_history *history, const char *kind, uint32_t address)
{
    usec_t now = node_now(history->node);
    if (!history->changes.size) {
        history->began = now;
        timer_start(&history->due, history->node->config.history_batch);
    }
    buffer_printf(&history->changes, "%s%u %s %s", history->changes.size ? ";" : "",
                  (uint32_t)(now - history->began), kind, IPV4_TEXT(address));
    return &history->changes;
}

/* Such as "1-3,7", or "-" for none. */
static void put_ranges(struct buffer *out, const struct channel_set *set)
{
    uint32_t first = channel_set_next(set, 0);
    buffer_printf(out, first ? " " : " -");
    while (first) {
        uint32_t last = first, next;
        while ((next = channel_set_next(set, last)) == last + 1)
            last = next;
        buffer_printf(out, "%u", first);
        if (last > first)
            buffer_printf(out, "-%u", last);
        if (next)
            buffer_put_u8(out, ',');
        first = next;
    }
}

static void note_link(void *history, const struct ted_link *link, bool is_present)
{
    struct buffer *out = begin_change(history, "link", link->router);
    buffer_printf(out, " %u", link->local_id);
    if (!is_present)
        return;
    buffer_printf(out, " %s %u", IPV4_TEXT(link->neighbor), link->metric);
    put_ranges(out, &link->free);
    for (size_t i = 0; i < link->srlg_count; i++)
        buffer_printf(out, " %u", link->srlgs[i]);
}

static void note_endpoint(void *history, const struct ted_endpoint *endpoint, bool is_present)
{
    struct buffer *out = begin_change(history, "endpoint", endpoint->address);
    buffer_printf(out, " %s", IPV4_TEXT(endpoint->router));
    if (is_present)
        buffer_printf(out, " %u", endpoint->external ? endpoint->as : 0);
}

static void note_member(void *history, const struct ted_member *member, bool is_present)
{
    struct buffer *out = begin_change(history, "member", member->address);
    if (is_present)
        buffer_printf(out, " %s", IPV4_TEXT(member->router));
}

struct ted_history *ted_history_create(struct node *node)
{
    static const struct ted_watcher watcher = {note_link, note_endpoint, note_member};
    if (!node->config.tells_history)
        return NULL;
    struct ted_history *history = xcalloc(1, sizeof *history);
    history->node = node;
    node_timer_init(node, &history->due, send_batch, history);
    ted_watch(node->ted, &watcher, history);
    return history;
}

void ted_history_flush(struct ted_history *history)
{
    if (!history || !timer_running(&history->due))
        return;
    timer_stop(&history->due);
    send_batch(history);
}

void ted_history_destroy(struct ted_history *history)
{
    if (!history)
        return;
    buffer_free(&history->changes);
    free(history);
}
