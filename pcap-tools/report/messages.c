/*
 * A page holds a bounded number of messages. The calls' signalling has one pool and each protocol
 * another, so that a flood of LSAs pushes out nothing else. A full pool keeps its earliest and its
 * latest. Only what is kept has its fields decoded, which is what takes the time.
 */
#include "pcap-tools/report/parts.h"

#include "lib/json.h"
#include "pcap-tools/trace/trace.h"

#include <stdlib.h>
#include <utlist.h>

/* In bytes on the wire, with an allowance for what the page says about each message. */
enum {
    CALL_POOL_SIZE = 2 << 20,
    PROTOCOL_POOL_SIZE = 384 << 10,
    ALLOWANCE = 32,
    POOLS_MAX = 16,
};

struct kept {
    struct kept *prev, *next;
    uint64_t frame;
    usec_t epoch;
    dissector *dissect;
    size_t size;
    bool bad_checksum;
    enum fate fate;
    const char *problem;
    const char *source, *destination, *link, *call, *origin, *summary; /* in `memory`; or empty */
    char memory[]; /* the message, and then those */
};

struct pool {
    const char *name;
    struct kept *earliest, *latest;
    size_t earliest_size, latest_size;
};

struct selection {
    struct buffer *out;
    struct pool pools[POOLS_MAX];
    json_t *left_out, *calls_cut; /* counts, by protocol and by call */
    json_t *kinds;                /* the index of each kind of message that has been put */
};

static const char *stow(char **at, const char *text)
{
    const char *copy = *at;
    *at = stpcpy(*at, text) + 1;
    return copy;
}

static struct kept *keep(const struct trace_message *message)
{
    const char *link = message->link ? message->link : "",
               *call = message->call ? message->call : "";
    const char *origin = message->origin ? message->origin : "";
    const char *summary = buffer_text(message->dissection.summary);
    size_t size = message->bytes.left;
    size_t texts = strlen(message->source.name) + strlen(message->destination.name) + strlen(link) +
                   strlen(call) + strlen(origin) + strlen(summary) + 6;
    struct kept *kept = xcalloc(1, sizeof *kept + size + texts);
    kept->frame = message->frame;
    kept->epoch = message->epoch;
    kept->dissect = message->dissect;
    kept->size = size;
    kept->bad_checksum = message->dissection.bad_checksum;
    kept->fate = message->fate;
    kept->problem = message->dissection.problem;
    cursor_copy(&(struct cursor){.data = message->bytes.data, .left = size}, kept->memory, size);
    char *at = kept->memory + size;
    kept->source = stow(&at, message->source.name);
    kept->destination = stow(&at, message->destination.name);
    kept->link = stow(&at, link);
    kept->call = stow(&at, call);
    kept->origin = stow(&at, origin);
    kept->summary = stow(&at, summary);
    return kept;
}

static struct pool *pool_named(struct selection *selection, const char *name)
{
    struct pool *pool = selection->pools;
    while (pool->name && strcmp(pool->name, name) != 0)
        pool++;
    pool->name = name;
    return pool;
}

static void count(json_t *counts, const char *key)
{
    json_t *number = json_object_get(counts, key);
    if (number)
        json_integer_set(number, json_integer_value(number) + 1);
    else
        json_object_set_new(counts, key, json_integer(1));
}

static bool visit(void *context, const struct trace_message *message)
{
    struct selection *selection = context;
    if (message->dissection.keep_alive && message->fate == FATE_PASSED)
        return true;
    struct pool *pool = pool_named(selection, message->call ? "" : message->dissection.protocol);
    size_t half = (message->call ? CALL_POOL_SIZE : PROTOCOL_POOL_SIZE) / 2;
    struct kept *kept = keep(message);
    if (pool->earliest_size < half) {
        DL_APPEND(pool->earliest, kept);
        pool->earliest_size += kept->size + ALLOWANCE;
        return true;
    }
    DL_APPEND(pool->latest, kept);
    pool->latest_size += kept->size + ALLOWANCE;
    while (pool->latest_size > half && pool->latest != kept) {
        struct kept *dropped = pool->latest;
        DL_DELETE(pool->latest, dropped);
        pool->latest_size -= dropped->size + ALLOWANCE;
        if (message->call)
            count(selection->calls_cut, dropped->call);
        else
            count(selection->left_out, pool->name);
        free(dropped);
    }
    return true;
}

static void warn(void *context, const char *text)
{
    const struct selection *selection = context;
    report_put_warning(selection->out, text);
}

/* What all messages of one kind share is put once, before the first of them. */
static json_t *kind_index(struct selection *selection, const struct dissection *dissection)
{
    char key[128];
    snprintf(key, sizeof key, "%s %u %s", dissection->protocol, dissection->type,
             dissection->message);
    if (!json_object_get(selection->kinds, key)) {
        json_object_set_new(selection->kinds, key,
                            json_integer((json_int_t)json_object_size(selection->kinds)));
        report_put_line(selection->out,
                        json_pack("{s:s, s:s, s:s*, s:s*}", "protocol", dissection->protocol,
                                  "name", dissection->message, "purpose", dissection->purpose,
                                  "section", dissection->section));
    }
    return json_object_get(selection->kinds, key);
}

static void put_and_free(struct selection *selection, struct kept *list)
{
    struct kept *kept, *next;
    DL_FOREACH_SAFE(list, kept, next) {
        struct dissection dissection = {.fields = json_object()};
        kept->dissect(cursor_over(kept->memory, kept->size), &dissection);
        json_t *kind = kind_index(selection, &dissection);
        report_put_line(
            selection->out,
            json_pack("{s:I, s:f, s:O, s:s, s:s, s:s, s:s*, s:s*, s:o, s:s*, s:s*, s:o}", "frame",
                      (json_int_t)kept->frame, "time", (double)kept->epoch / SECONDS(1), "kind",
                      kind, "source", kept->source, "destination", kept->destination, "link",
                      kept->link, "call", *kept->call ? kept->call : NULL, "origin",
                      *kept->origin ? kept->origin : NULL, "summary",
                      dissect_text(cursor_over(kept->summary, strlen(kept->summary))), "problem",
                      kept->bad_checksum ? "its checksum is wrong" : kept->problem, "fate",
                      fate_mark(kept->fate), "fields", dissection.fields));
        free(kept);
    }
}

void report_put_messages(struct buffer *out, const char *directory)
{
    struct selection selection = {out, .left_out = json_object(), .calls_cut = json_object(),
                                  .kinds = json_object()};
    const struct trace_options options = {
        .calls = true, .visit = visit, .warn = warn, .context = &selection};
    struct failure failure;
    if (!trace_read(directory, &options, &failure))
        report_put_warning(out, failure.text);
    for (struct pool *pool = selection.pools; pool->name; pool++) {
        put_and_free(&selection, pool->earliest);
        put_and_free(&selection, pool->latest);
    }
    report_put_line(out, json_pack("{s:o, s:o}", "left_out", selection.left_out, "calls_cut",
                                   selection.calls_cut));
    json_decref(selection.kinds);
}
