/* A lab's interfaces are named "a--b", then "#2" for a parallel link, then " fibre". */
#include "pcap-tools/trace/reader.h"

const char *const trace_protocols[] = {"lmp", "ospf", "rsvp", "bgp", "obgp", "ponni", NULL};

static size_t ends_length(const char *link)
{
    return strcspn(link, "# ");
}

/* A node's own name may hold "--", so the known end is matched, rather than the text split. */
static const char *other_end(const char *ends, size_t length, const char *near, size_t near_length)
{
    if (length <= near_length + 2)
        return NULL;
    if (strncmp(ends, near, near_length) == 0 && strncmp(ends + near_length, "--", 2) == 0)
        return ends + near_length + 2;
    const char *tail = ends + length - near_length;
    return strncmp(tail, near, near_length) == 0 && strncmp(tail - 2, "--", 2) == 0 ? ends : NULL;
}

bool link_far_end(const char *link, const char *near, struct buffer *far)
{
    const char *start = link ? other_end(link, ends_length(link), near, strlen(near)) : NULL;
    far->size = 0;
    if (start)
        buffer_put(far, start, ends_length(link) - strlen(near) - 2);
    return start != NULL;
}

bool link_is_fibre(const char *link)
{
    const char *word = link ? strchr(link, ' ') : NULL;
    return word && strcmp(word, " fibre") == 0 && strstr(link, "--");
}

bool link_is_named(const char *link, const char *wanted)
{
    if (!link)
        return false;
    size_t length = strlen(wanted), ends = ends_length(link);
    if (strncmp(link, wanted, length) == 0 && strchr("# ", link[length]))
        return true;
    if (ends != length)
        return false;
    for (const char *dashes = wanted; (dashes = strstr(dashes, "--")); dashes++) {
        const char *far = other_end(link, ends, wanted, (size_t)(dashes - wanted));
        size_t far_length = length - (size_t)(dashes - wanted) - 2;
        if (far && memcmp(far, dashes + 2, far_length) == 0)
            return true;
    }
    return false;
}

bool filter_takes_link(const struct trace_options *options, const char *link)
{
    for (const char *const *wanted = options->links; wanted && *wanted; wanted++)
        if (link_is_named(link, *wanted))
            return true;
    return !options->links;
}

static bool listed(const char *const *list, const char *word)
{
    for (; *list; list++)
        if (strcmp(*list, word) == 0)
            return true;
    return false;
}

static bool involves(const char *const *nodes, const struct trace_party *party)
{
    return listed(nodes, party->name) || listed(nodes, party->address);
}

bool filter_takes_protocol(const struct trace_options *options, const char *protocol)
{
    return !options->protocols || listed(options->protocols, protocol);
}

bool filter_takes(const struct trace_options *options, const struct trace_message *message)
{
    if (options->hide_keep_alives && message->dissection.keep_alive)
        return false;
    if (!filter_takes_protocol(options, message->dissection.protocol))
        return false;
    if (options->call && !trace_is_of_call(message, options->call))
        return false;
    return !options->nodes || involves(options->nodes, &message->source) ||
           involves(options->nodes, &message->destination);
}
