/* A sequence diagram: a column for each node, in order of appearance, and a rung for each message.
 */
#ifndef PCAP_TOOLS_TRACE_LADDER_H
#define PCAP_TOOLS_TRACE_LADDER_H

#include "pcap-tools/trace/trace.h"

enum {
    LADDER_RUNGS_MAX = 2000,
    LADDER_COLUMNS_MAX = 100,
};

struct rung {
    size_t from, to; /* columns */
    usec_t time;
    const char *protocol, *message;
    enum fate fate;
    char *summary;
};

/* A zeroed ladder is empty and ready. */
struct ladder {
    char *columns[LADDER_COLUMNS_MAX];
    size_t column_count;
    struct rung *rungs;
    size_t rung_count, rung_capacity;
};

/* False, with nothing added, when the ladder is full. */
bool ladder_add(struct ladder *ladder, const struct trace_message *message);
void ladder_free(struct ladder *ladder);

/* No line is longer than `width`, unless that is under 40. With 0, each rung has one line. */
void ladder_print_text(struct buffer *out, const struct ladder *ladder, size_t width);
void ladder_print_svg(struct buffer *out, const struct ladder *ladder);
void ladder_print_mermaid(struct buffer *out, const struct ladder *ladder);

#endif
