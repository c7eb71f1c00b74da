/* POAR and Proxy POAR: registration, flooding, scope, query and expiry. */
#include "lib/wire/ponni/groups.h"
#include "tests/sim/harness/sim.h"

#include <stdlib.h>

/* The row for `prefix` in a node's `show services`, or NULL. */
static json_t *service_at(struct sim *sim, const char *node, const char *prefix)
{
    size_t i;
    json_t *rows = sim_show(sim, node, "services"), *row;
    json_array_foreach(rows, i, row)
        if (strcmp(json_get_string(row, "prefix"), prefix) == 0)
            return row;
    return NULL;
}

static size_t service_count(struct sim *sim, const char *node)
{
    return json_array_size(sim_show(sim, node, "services"));
}

TEST(poar, the_border_nodes_hold_table_1)
{
    static const struct {
        const char *box, *router, *prefix, *label;
    } table[] = {
        {"BOX1", "LSR1", "147.81.0.0/16", "0.20"},
        {"BOX2", "LSR2", "147.82.2.1/32", "0.50"},
        {"BOX3", "LSR3", "147.84.0.0/16", "0.40"},
        {"BOX4", "LSR4", "147.83.2.0/24", "0.30"},
    };
    struct sim *sim = sim_load("poar-mpls", 1, NULL);
    sim_impair(sim, 0.05, MILLISECONDS(5));
    REQUIRE(sim_converge(sim, SECONDS(60)));
    CHECK_INT(service_count(sim, "core"), 0);
    for (size_t here = 0; here < ARRAY_SIZE(table); here++) {
        CHECK_INT(service_count(sim, table[here].box), 3);
        CHECK(json_equal(sim_show(sim, table[here].box, "services"),
                         sim_show(sim, table[here].router, "services")));
        for (size_t there = 0; there < ARRAY_SIZE(table); there++) {
            json_t *row = service_at(sim, table[here].box, table[there].prefix);
            if (!CHECK_INT(row != NULL, here != there) || !row)
                continue;
            CHECK_TEXT(json_get_string(row, "oxc"), table[there].box);
            CHECK_TEXT(json_get_string(row, "label"), table[there].label);
        }
    }
    sim_destroy(sim);
}

/* p offers `services` at a. The leaders, b and c, know no POAR. */
static struct sim *start_line(json_t *services)
{
    json_t *lab = test_json(
        "{'domains': {'d': {'model': 'ason', 'routing': 'ponni'}}, 'nodes': {"
        " 'a': {'role': 't', 'domain': 'd', 'subnetwork': 'x/1'},"
        " 'b': {'role': 't', 'domain': 'd', 'subnetwork': 'x/1', 'poar': false},"
        " 'near': {'role': 't', 'domain': 'd', 'subnetwork': 'x/2'},"
        " 'c': {'role': 't', 'domain': 'd', 'subnetwork': 'x/2', 'poar': false},"
        " 'far': {'role': 't', 'domain': 'd', 'subnetwork': 'y'},"
        " 'p': {'role': 'p', 'domain': 'd'}, 'q': {'role': 'p', 'domain': 'd'},"
        " 'beside': {'role': 'p', 'domain': 'd'}, 'unserved': {'role': 'p', 'domain': 'd'}},"
        " 'links': [{'ends': ['p', 'a']}, {'ends': ['a', 'b']}, {'ends': ['b', 'c']},"
        "  {'ends': ['c', 'near']}, {'ends': ['c', 'far']}, {'ends': ['far', 'q']},"
        "  {'ends': ['a', 'beside']}, {'ends': ['b', 'unserved']}]}");
    json_object_set_new(json_object_get(json_object_get(lab, "nodes"), "p"), "services", services);
    struct sim *sim = sim_create(lab, 1);
    REQUIRE(sim_converge(sim, SECONDS(60)));
    return sim;
}

TEST(poar, every_kind_of_service_crosses_nodes_that_know_no_poar)
{
    json_t *services =
        test_json("[{'type': 'ospf', 'prefix': '192.0.2.1/24', 'area': '0.0.0.7', 'priority': 3},"
                  " {'type': 'bgp', 'prefix': '192.0.2.2/32', 'as': 4200000000},"
                  " {'type': 'mpls', 'prefix': '198.51.100.0/24', 'label': 1048575},"
                  " {'type': 'sdh', 'prefix': '192.0.2.3/32', 'signal': 'VC-4-4c', 'count': 2},"
                  " {'type': 'atm', 'prefix': '192.0.2.4/32', 'cell_rate': 353207,"
                  "  'atm_address': '47000580ffe1000000f21a01e30020481a01e300'}]");
    struct sim *sim = start_line(json_incref(services));
    size_t i;
    json_t *service;
    json_array_foreach(services, i, service) {
        json_object_update_new(service, test_json("{'client': 'p', 'oxc': 'a'}"));
        CHECK(json_equal(service_at(sim, "q", json_get_string(service, "prefix")), service));
    }
    CHECK_INT(service_count(sim, "unserved"), 0);
    CHECK_INT(json_array_size(sim_show(sim, "a", "registrations")), 5);
    json_decref(services);
    sim_destroy(sim);
}

TEST(poar, a_service_goes_no_higher_than_its_scope)
{
    struct sim *sim =
        start_line(test_json("[{'type': 'ospf', 'prefix': '192.0.2.0/32', 'scope': 0},"
                             " {'type': 'ospf', 'prefix': '192.0.2.1/32', 'scope': 1},"
                             " {'type': 'ospf', 'prefix': '192.0.2.2/32', 'scope': 9}]"));
    CHECK_INT(service_count(sim, "beside"), 3);
    CHECK_INT(service_count(sim, "near"), 2);
    CHECK_INT(service_count(sim, "q"), 1);
    CHECK(service_at(sim, "q", "192.0.2.2/32") != NULL);
    sim_destroy(sim);
}

static json_t *many_services(void)
{
    json_t *services = json_array();
    for (int i = 0; i < 256; i++)
        json_array_append_new(
            services, test_json("{'type': 'mpls', 'prefix': '192.0.2.%d', 'label': %d}", i, i));
    return services;
}

TEST(poar, a_long_list_is_registered_and_queried_in_pages)
{
    struct sim *sim = start_line(many_services());
    CHECK_INT(service_count(sim, "q"), 256);
    CHECK_INT(json_get_u32(service_at(sim, "q", "192.0.2.255/32"), "label"), 255);
    sim_destroy(sim);
}

/* Each page of services is replaced by a copy with one more group. */
static bool add_unknown_group(void *context, const struct sim_packet *packet)
{
    enum {
        UNKNOWN = 0x7f00
    };
    struct datagram datagram = *packet->datagram;
    struct ponni_packet page;
    struct cursor value;
    if (datagram.udp_port != PONNI_PORT || ponni_packet_read(datagram.payload, &page) ||
        (page.type != POAR_REGISTRATION && page.type != POAR_DESCRIPTION) ||
        ponni_group_find(page.groups, UNKNOWN, &value))
        return true;
    struct buffer groups = {0}, bytes = {0};
    ponni_group_end(&groups, tlv_begin(&groups, UNKNOWN));
    buffer_put(&groups, page.groups.data, page.groups.left);
    page.groups = buffer_cursor(&groups);
    ponni_packet_write(&bytes, &page);
    datagram.payload = buffer_cursor(&bytes);
    sim_inject(context, packet->from, &datagram);
    buffer_free(&groups);
    buffer_free(&bytes);
    return false;
}

TEST(poar, an_unknown_group_in_a_page_is_skipped_and_not_counted)
{
    struct sim *sim = start_line(many_services());
    sim_observe(sim, add_unknown_group, sim);
    sim_run(sim, SECONDS(310));
    REQUIRE(sim_converge(sim, SECONDS(60)));
    CHECK_INT(sim_counter(sim, "a", "ponni.rejected"), 0);
    CHECK_INT(service_count(sim, "q"), 256);
    sim_destroy(sim);
}

static bool lose_registrations(void *context, const struct sim_packet *packet)
{
    (void)context;
    struct cursor payload = packet->datagram->payload;
    return packet->datagram->udp_port != PONNI_PORT || cursor_u16(&payload) != POAR_REGISTRATION;
}

TEST(poar, a_registration_lasts_only_while_it_is_refreshed)
{
    struct sim *sim = start_line(test_json("[{'type': 'ospf', 'prefix': '192.0.2.0/24'}]"));
    sim_run(sim, SECONDS(700));
    CHECK_INT(service_count(sim, "q"), 1);
    CHECK_INT(sim_counter(sim, "a", "ponni.registrations_expired"), 0);

    sim_observe(sim, lose_registrations, NULL);
    sim_run(sim, SECONDS(301));
    CHECK_INT(service_count(sim, "q"), 0);
    CHECK_INT(sim_counter(sim, "a", "ponni.registrations_expired"), 1);
    sim_observe(sim, NULL, NULL);
    REQUIRE(sim_converge(sim, SECONDS(60)));
    CHECK_INT(service_count(sim, "q"), 1);

    sim_kill(sim, "p");
    sim_run(sim, SECONDS(20));
    CHECK_INT(service_count(sim, "q"), 0);
    sim_restart(sim, "p");
    REQUIRE(sim_converge(sim, SECONDS(60)));
    CHECK_INT(service_count(sim, "q"), 1);
    sim_destroy(sim);
}
