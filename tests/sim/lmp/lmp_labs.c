#include "tests/sim/lmp/lmp_labs.h"

#include "emu/lab/cabling.h"

#include <netinet/in.h>
#include <stdarg.h>

struct sim *lmp_line(uint64_t seed, const char *format, ...)
{
    char settings[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(settings, sizeof settings, format, arguments);
    va_end(arguments);
    return sim_create(
        test_json("{'domains': {'d': {'model': 'ason'}}, 'settings': {%s}, 'nodes': {"
                  "  'a': {'role': 'p', 'domain': 'd'}, 't1': {'role': 't', 'domain': 'd'},"
                  "  't2': {'role': 't', 'domain': 'd'}, 't3': {'role': 't', 'domain': 'd'},"
                  "  'b': {'role': 'p', 'domain': 'd'}},"
                  " 'links': [{'ends': ['a', 't1']}, {'ends': ['t1', 't2'], 'channels': 4},"
                  "           {'ends': ['t2', 't3'], 'channels': 4}, {'ends': ['t3', 'b']}]}",
                  settings),
        seed);
}

bool lmp_of(const struct sim_packet *packet, struct lmp_message *message)
{
    const struct datagram *datagram = packet->datagram;
    if (datagram->ip_protocol != IPPROTO_UDP || datagram->udp_port != LMP_PORT)
        return false;
    if (lmp_decode(datagram->payload, message) == NULL)
        return true;
    lmp_message_free(message);
    return false;
}

static bool has_text(const json_t *object, const char *key, const char *text)
{
    const char *value = json_get_string(object, key);
    return value && strcmp(value, text) == 0;
}

size_t wrong_mappings(const struct sim *sim)
{
    size_t i, count = 0;
    const json_t *event;
    json_array_foreach(sim_events(sim), i, event)
        count += has_text(event, "event", "data-link") && cabling_contradicts(sim_lab(sim), event);
    return count;
}

size_t count_events(const struct sim *sim, size_t first, const char *kind)
{
    size_t count = 0;
    for (size_t i = first; i < json_array_size(sim_events(sim)); i++)
        count += has_text(json_array_get(sim_events(sim), i), "event", kind);
    return count;
}

size_t ports_toward(struct sim *sim, const char *node, const char *neighbor, const char *state)
{
    const json_t *rows = sim_show(sim, node, "ports"), *row;
    size_t i, count = 0;
    json_array_foreach(rows, i, row)
        count += has_text(row, "neighbor", neighbor) && has_text(row, "state", state);
    return count;
}

size_t usable_te_links(struct sim *sim, const char *node)
{
    const json_t *links = json_object_get(sim_show(sim, node, "ted"), "links"), *link;
    size_t i, count = 0;
    json_array_foreach(links, i, link)
        count += json_array_size(json_object_get(link, "free")) > 0;
    return count;
}
