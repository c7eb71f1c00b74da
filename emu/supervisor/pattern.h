/* Which messages a command means: the words that `expect message` and `link drop` share. */
#ifndef EMU_SUPERVISOR_PATTERN_H
#define EMU_SUPERVISOR_PATTERN_H

#include "emu/lab/lab.h"
#include "pcap-tools/trace/trace.h"

#include <limits.h>

/* What is NULL, or -1, takes any. */
struct pattern {
    const struct lab *lab;
    const char *protocol;
    char *type; /* as `trace` prints it */
    int type_number;
    struct condition **conditions;
    size_t condition_count;
    const struct lab_node *from, *to;
    const struct lab_domain *leaving;
    const char *call;
    int fate;
    bool no_keep_alives, only_malformed;

    json_t *values;       /* owns the strings */
    json_t *link_indexes; /* by name, once one has been looked for */
    json_t *call_ends;
};

/*
 * Reads "protocol", "type", "conditions", "from", "to", "leaving", "call", "fate",
 * "no_keep_alives" and "malformed". Whatever no message could match is bad usage, but for the call,
 * which is not checked. The pattern needs freeing even if this fails.
 */
bool pattern_read(struct pattern *pattern, const json_t *values, const struct lab *lab,
                  struct failure *failure);
void pattern_free(struct pattern *pattern);

/* Takes the reference to {ADDRESS: [its node, the far node]}, for the addresses of calls. */
void pattern_set_call_ends(struct pattern *pattern, json_t *ends);

/*
 * 0 if the message matches; else how unlike it is. It gives up on reaching `enough`. Unless `why`
 * is NULL, that is told each difference.
 */
unsigned pattern_distance(struct pattern *pattern, const struct trace_message *message,
                          unsigned enough, struct buffer *why);

static inline bool pattern_matches(struct pattern *pattern, const struct trace_message *message)
{
    return pattern_distance(pattern, message, 1, NULL) == 0;
}

/* Such as "rsvp PathErr with error_spec.code=24 from wg to w1". */
void pattern_describe(const struct pattern *pattern, struct buffer *out);

#endif
