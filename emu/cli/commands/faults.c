/* Breaking things, and mending them. */
#include "emu/supervisor/faults.h"
#include "emu/cli/advice.h"
#include "lib/json.h"

#include <string.h>

static const char *const plane_names[] = {"data", "control", NULL};

#define LINK_PARAMETERS                                                                            \
    {"A", "a", .kind = PARAMETER_NODE}, {"B", "b", .kind = PARAMETER_NODE},                        \
        {"--plane PLANE", "plane", PARAMETER_WORD,                                                 \
         "Only the fibre, or only the IPCC. The default is both.", .words = plane_names},          \
    {                                                                                              \
        "--number N", "number", PARAMETER_INTEGER,                                                 \
            "Which of several parallel links. The default is all.", .min = 1, .max = LAB_LINKS_MAX \
    }

static bool check_link(const json_t *values, const struct lab *lab, struct failure *failure)
{
    const struct lab_node *a = lab_find_node(lab, json_get_string(values, "a"));
    return lab_require_links(a, json_get_string(values, "b"), failure) > 0;
}

static bool run_link_set(struct invocation *invocation, struct failure *failure)
{
    return advice_after_request(invocation, "link.set", failure);
}

static void print_rows(FILE *out, const json_t *links, bool with_metric)
{
    for (size_t i = 0; i < json_array_size(links); i++) {
        const json_t *link = json_array_get(links, i);
        fprintf(out, "%s: %s", json_get_string(link, "name"), json_get_string(link, "state"));
        const char *plane, *key;
        json_t *impairment, *value;
        json_object_foreach(json_object_get(link, "impairments"), plane, impairment) {
            fprintf(out, "; %s plane:", plane);
            json_object_foreach(impairment, key, value)
                fprintf(out, " %s=%g", key, json_number_value(value));
        }
        if (with_metric)
            fprintf(out, "; metric %u", json_get_u32(link, "metric"));
        fputc('\n', out);
    }
}

static void print_links(FILE *out, const json_t *links)
{
    print_rows(out, links, false);
}

static void print_set_links(FILE *out, const json_t *links)
{
    print_rows(out, links, true);
}

static void print_node(FILE *out, const json_t *node)
{
    fprintf(out, "%s: %s\n", json_get_string(node, "name"), json_get_string(node, "state"));
}

const struct command fault_commands[] = {
    {
        .name = "link cut",
        .summary = "Cut the link between two nodes.",
        .details = "The nodes are not told. `wait` returns once they have noticed, and converged.",
        .parameters = PARAMETERS(LINK_PARAMETERS),
        .request = "link.cut",
        .check = check_link,
        .print = print_links,
    },
    {
        .name = "link mend",
        .summary = "Mend a link that was cut.",
        .parameters = PARAMETERS(LINK_PARAMETERS),
        .request = "link.mend",
        .check = check_link,
        .print = print_links,
    },
    {
        .name = "link set",
        .summary = "Give a link a new metric, or delay, jitter, loss or a rate limit.",
        .details = "Each applies in both directions. One that is left out stays as it is, and 0 "
                   "turns an impairment off. A new metric moves no call: `wait` for routing, and "
                   "then use `call reroute`.",
        .parameters = PARAMETERS(LINK_PARAMETERS,
                                 {"--metric N", "metric", PARAMETER_INTEGER,
                                  "The TE metric and routing cost, at both ends.", .min = 1,
                                  .max = FAULTS_METRIC_MAX},
                                 {"--delay-ms MS", "delay_ms", PARAMETER_NUMBER, "One-way delay.",
                                  .max = LAB_DELAY_MAX_MS},
                                 {"--jitter-ms MS", "jitter_ms", PARAMETER_NUMBER,
                                  "Random variation of the delay.", .max = LAB_DELAY_MAX_MS},
                                 {"--loss FRACTION", "loss", PARAMETER_NUMBER,
                                  "The fraction of frames that are lost.", .max = 1},
                                 {"--rate-kbps RATE", "rate_kbps", PARAMETER_NUMBER,
                                  "The highest rate.", .max = LAB_RATE_MAX_KBPS}),
        .run = run_link_set,
        .check = check_link,
        .print = print_set_links,
    },
    {
        .name = "node kill",
        .summary = "End a node's control process. Its cross-connects stay.",
        .parameters = PARAMETERS({"NODE", "node", .kind = PARAMETER_NODE}),
        .request = "node.kill",
        .print = print_node,
    },
    {
        .name = "node start",
        .summary = "Start a node that was killed, or has crashed.",
        .details = "`wait` returns once it has recovered.",
        .parameters = PARAMETERS({"NODE", "node", .kind = PARAMETER_NODE}),
        .request = "node.start",
        .print = print_node,
    },
    {0},
};
