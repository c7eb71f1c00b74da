/* The commands that ask how IP packets are forwarded. */
#include "emu/cli/command.h"
#include "emu/cli/table.h"
#include "lib/json.h"

#include <ctype.h>
#include <string.h>

static const char *const echoed_types[] = {"data", "management", "ping", NULL};

#define TRIP_PARAMETERS                                                                            \
    PARAMETERS({"A", "a", .kind = PARAMETER_NODE},                                                 \
               {"TYPE", "type", PARAMETER_WORD, "The packet's type.", .words = echoed_types},      \
               {"B", "b", .kind = PARAMETER_NODE})

static bool find_destination(const struct lab *lab, const char *text, uint32_t *address,
                             struct failure *failure)
{
    if (!lab_find_node(lab, text) && ipv4_parse(text, address) && *address)
        return true;
    const struct lab_node *node = lab_require_node(lab, text, failure);
    if (node)
        *address = node->address;
    return node != NULL;
}

static bool run_explain(struct invocation *invocation, struct failure *failure)
{
    const json_t *values = invocation->values;
    const struct lab *lab = session_lab(invocation->session, failure);
    uint32_t destination;
    if (!lab ||
        !find_destination(lab, json_get_string(values, "destination"), &destination, failure))
        return false;
    json_t *arguments = json_pack(
        "{s:s, s:{s:s, s:s, s:o}}", "node", json_get_string(values, "node"), "request", "command",
        "explain", "type", json_get_string(values, "type"), "destination", ipv4_json(destination));
    bool ok = session_request(invocation->session, "node.request", arguments, &invocation->result,
                              failure);
    json_decref(arguments);
    return ok;
}

static void print_explanation(FILE *out, const json_t *result)
{
    const char *node = json_get_string(result, "node"), *place = json_get_string(result, "place");
    const char *fib = json_get_string(result, "fib"), *reason = json_get_string(result, "reason");
    fprintf(out, "node         %s (%s)\n", node, place ? place : "not in a peer-model domain");
    fprintf(out, "destination  %s", json_get_string(result, "destination"));
    if (place)
        fprintf(out, " (%s domain)\nclass        %s", json_get_string(result, "domain"),
                json_get_string(result, "class"));
    if (fib)
        fprintf(out, "\nFIB          %c-FIB", toupper((unsigned char)*fib));
    if (reason)
        fprintf(out, "\nnext hop     none: dropped, %s\n", reason);
    else if (strcmp(json_get_string(result, "action"), "deliver") == 0)
        fprintf(out, "\nnext hop     none: the address is this node's own\n");
    else
        fprintf(out, "\nnext hop     %s at %s, on %s (%s), by the route to %s\n",
                json_get_string(result, "via"), json_get_string(result, "next_hop"),
                json_get_string(result, "interface"), json_get_string(result, "link"),
                json_get_string(result, "prefix"));
}

const struct command forwarding_commands[] = {
    {
        .name = "explain",
        .summary = "Say how a node would forward a packet: its class, the FIB and the next hop.",
        .details = "fa-signalling is the signalling that sets up a forwarding adjacency. Outside a "
                   "gmpls-peer domain every packet follows the G-FIB.",
        .parameters = PARAMETERS(
            {"NODE", "node", .kind = PARAMETER_NODE},
            {"TYPE", "type", PARAMETER_WORD, "The packet's type.", .words = packet_type_names},
            {"DESTINATION", "destination", PARAMETER_TEXT, .help = "A node, or an IPv4 address."}),
        .run = run_explain,
        .print = print_explanation,
    },
    {
        .name = "expect reach",
        .summary = "Assert that a packet gets from one node's address to another's, and back.",
        .details = "Data is UDP, and management is UDP to port 162. The packet is sent again and "
                   "again for up to 5 s.",
        .parameters = TRIP_PARAMETERS,
        .request = "expect.reach",
        .print = table_print_nothing,
    },
    {
        .name = "expect no-reach",
        .summary = "Assert that such a packet does not get there and back.",
        .parameters = TRIP_PARAMETERS,
        .request = "expect.no-reach",
        .print = table_print_nothing,
    },
    {0},
};
