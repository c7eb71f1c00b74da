#include "tests/sim/obgp/obgp_watch.h"

#include <netinet/in.h>
#include <stdlib.h>

enum {
    ACCESS_CHANNELS = 16
};

static void add_as(json_t *lab, unsigned long as)
{
    json_t *domains = test_json("{'as%lu': {'model': 'obgp', 'as': %lu}}", as, as);
    if (!json_object_get(json_object_get(lab, "domains"),
                         json_object_iter_key(json_object_iter(domains)))) {
        json_object_update(json_object_get(lab, "domains"), domains);
        json_object_update_new(json_object_get(lab, "nodes"),
                               test_json("{'g%lu': {'role': 'gateway', 'domain': 'as%lu'},"
                                         " 'p%lu': {'role': 'p', 'domain': 'as%lu'}}",
                                         as, as, as, as));
        json_array_append_new(
            json_object_get(lab, "links"),
            test_json("{'ends': ['p%lu', 'g%lu'], 'channels': %d}", as, as, ACCESS_CHANNELS));
    }
    json_decref(domains);
}

json_t *obgp_lab(const char *links)
{
    json_t *lab = test_json("{'domains': {}, 'nodes': {}, 'links': []}");
    for (char *end; *links; links = end + (*end == ' ')) {
        unsigned long a = strtoul(links, &end, 10), b = strtoul(end + 1, &end, 10);
        unsigned long channels = *end == ':' ? strtoul(end + 1, &end, 10) : 4;
        add_as(lab, a);
        add_as(lab, b);
        json_array_append_new(
            json_object_get(lab, "links"),
            test_json("{'ends': ['g%lu', 'g%lu'], 'channels': %lu}", a, b, channels));
    }
    return lab;
}

void obgp_lab_set(json_t *lab, const char *section, const char *entry, const char *key,
                  json_t *value)
{
    REQUIRE(
        !json_object_set_new(json_object_get(json_object_get(lab, section), entry), key, value));
}

struct sim *obgp_start(json_t *lab, uint64_t seed, const char *settings)
{
    json_object_set_new(lab, "settings", test_json("{%s}", settings));
    struct sim *sim = sim_create(lab, seed);
    REQUIRE(sim_converge(sim, OBGP_LIMIT));
    return sim;
}

static bool note(void *context, const struct sim_packet *packet)
{
    struct obgp_watch *watch = context;
    struct cursor stream = packet->datagram->payload, framed, body;
    while (packet->datagram->ip_protocol == IPPROTO_TCP &&
           bgp_frame(&stream, &framed) == BGP_FRAME_COMPLETE) {
        struct obgp_message message;
        if (bgp_message_open(framed, &body) != BGP_OBGP ||
            !CHECK(!obgp_decode(BGP_OBGP, body, &message, NULL)) ||
            strcmp(message.call.name, watch->call) != 0)
            continue;
        buffer_printf(&watch->text, "%s>%s %s", packet->from->name, packet->to->name,
                      obgp_message_name(BGP_OBGP, message.phase));
        if (message.subcode)
            buffer_printf(&watch->text, "(%s)", obgp_message_name(BGP_OBGP, message.subcode));
        if (message.phase <= OBGP_SETUP)
            CHANNEL_SET_FOREACH(channel, &message.lambdas.set)
                buffer_printf(&watch->text, " %u", channel);
        buffer_printf(&watch->text, ";");
    }
    return true;
}

void obgp_watch(struct sim *sim, struct obgp_watch *watch, const char *call)
{
    watch->call = call;
    watch->text.size = 0;
    sim_observe(sim, note, watch);
}

static uint32_t wavelength_toward(struct sim *sim, const char *call, const char *from,
                                  const char *to)
{
    size_t i;
    const json_t *row, *rows = sim_show(sim, from, "wavelengths");
    json_array_foreach(rows, i, row)
        if (json_get_u32(row, "as") == lab_find_node(sim_lab(sim), to)->domain->as &&
            json_get_bool(row, "setup_complete") && !strcmp(json_get_string(row, "call"), call))
            return json_get_u32(row, "channel");
    return 0;
}

const char *obgp_wavelengths(struct sim *sim, const char *call, const char *route)
{
    static char text[128];
    char *names = xstrdup(route), *rest = names;
    text[0] = '\0';
    for (const char *from = strsep(&rest, " "), *to; (to = strsep(&rest, " ")); from = to)
        snprintf(text + strlen(text), sizeof text - strlen(text), "%s%u", *text ? " " : "",
                 wavelength_toward(sim, call, from, to));
    free(names);
    return text;
}

bool obgp_is_clean(struct sim *sim)
{
    const struct lab *lab = sim_lab(sim);
    for (const struct lab_node *node = lab->nodes; node < lab->nodes + lab->node_count; node++) {
        size_t i;
        const json_t *row, *rows = sim_show(sim, node->name, "wavelengths");
        json_array_foreach(rows, i, row)
            if (json_get_string(row, "connection") || json_get_bool(row, "setup_complete"))
                return FAIL("%s has wavelength %u in use", node->name,
                            json_get_u32(row, "channel"));
    }
    if (sim_counter_sum(sim, "obgp.unexpected_events"))
        return FAIL("a lightpath met an event that its state does not list");
    return sim_is_clean(sim);
}
