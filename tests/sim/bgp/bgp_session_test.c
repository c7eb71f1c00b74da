/* One gateway against peers that the test plays: the state machine, errors and route selection. */
#include "lib/wire/bgp/as_path.h"
#include "tests/sim/bgp/bgp_script.h"

#define MARKER "ffffffff ffffffff ffffffff ffffffff "
#define ORIGIN "40 01 01 00 "
#define PATH "40 02 06 02 01 00000001 "
#define NEXT_HOP "40 03 04 c0000202 "
#define PREFIX "20 0b000001"
#define REACH(next_hop) "80 0e 0e 0001 01 04" next_hop "00" PREFIX

enum {
    HOLD_TIME = 9
};

/* AS 100 has the gateway. The peers x and y are in AS 1, and z is in AS 2. */
static struct sim *star(void)
{
    return sim_create(
        test_json(
            "{'domains': {'d': {'model': 'ason', 'as': 100}, 'one': {'model': 'ason', 'as': 1},"
            "             'two': {'model': 'ason', 'as': 2}},"
            " 'nodes': {'g': {'role': 'gateway', 'domain': 'd', 'address': '10.0.0.1'},"
            "   'x': {'role': 'external', 'domain': 'one', 'address': '10.0.1.3'},"
            "   'y': {'role': 'external', 'domain': 'one', 'address': '10.0.1.2'},"
            "   'z': {'role': 'external', 'domain': 'two', 'address': '10.0.1.9'}},"
            " 'links': [{'ends': ['g', 'x'], 'addresses': ['192.0.2.1', '192.0.2.2']},"
            "           {'ends': ['g', 'y'], 'addresses': ['192.0.2.5', '192.0.2.6']},"
            "           {'ends': ['g', 'z'], 'addresses': ['192.0.2.9', '192.0.2.10']}]}"),
        1);
}

/* Whose route to PREFIX is the best, or "none". */
static const char *chosen(struct sim *sim)
{
    size_t i;
    const json_t *row, *rows = sim_show(sim, "g", "bgp");
    json_array_foreach(rows, i, row)
        if (json_get_bool(row, "best") && !strcmp(json_get_string(row, "prefix"), "11.0.0.1/32"))
            return json_get_string(row, "from");
    return "none";
}

static void send_update(struct script *script, const char *attributes, const char *prefixes)
{
    struct buffer list = test_bytes(attributes), body = {0};
    buffer_printf(&body, "0000 %04zx %s %s", list.size, attributes, prefixes);
    script_send_message(script, BGP_UPDATE, buffer_text(&body));
    buffer_free(&list);
    buffer_free(&body);
}

/* `expected` is the code, the subcode and the data. The connection must have been closed. */
static void check_notification(struct script *script, const char *expected)
{
    CHECK_BYTES(script_take(script, BGP_NOTIFICATION), expected);
    CHECK(script->stream == NULL);
    script_close(script);
}

/* Takes them, too. */
static size_t count_messages(struct script *script, uint8_t type)
{
    size_t count = 0;
    while (!script_take(script, type).overrun)
        count++;
    return count;
}

/* RFC 4271, sections 6.1, 6.2 and 6.6. */
TEST(bgp_session, answers_a_bad_header_or_open)
{
    static const char *const cases[][2] = {
        {"00ffffff ffffffff ffffffff ffffffff 0013 04", "0101"},
        {MARKER "0012 04", "0102 0012"},
        {MARKER "1001 02", "0102 1001"},
        {MARKER "0014 04 00", "0102 0014"},
        {MARKER "001c 01", "0102 001c"},
        {MARKER "0013 09", "0103 09"},
        {MARKER "0013 c8", "0103 c8"},
        {MARKER "001d 01 03 0001 005a 0a000103 00", "0201 0004"},
        {MARKER "001d 01 04 0007 005a 0a000103 00", "0202"},
        {MARKER "001d 01 04 0001 005a e0000001 00", "0203"},
        {MARKER "001f 01 04 0001 005a 0a000103 02 09 00", "0204"},
        {MARKER "001d 01 04 0001 0002 0a000103 00", "0206"},
        {MARKER "0022 01 04 0001 005a 0a000103 05 02 03 41 01 00", "0200"},
        {MARKER "001d 01 04 0001 005a 0a000103 05", "0200"},
        {MARKER "0013 04", "0500"},
        {MARKER "0017 02 0000 0000", "0500"},
    };
    struct sim *sim = star();
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct script x;
        test_context("(%s)", cases[i][0]);
        script_connect(&x, sim, "x");
        script_send(&x, test_bytes(cases[i][0]));
        check_notification(&x, cases[i][1]);
    }
    CHECK_INT(sim_counter(sim, "g", "bgp.rejected"), ARRAY_SIZE(cases));
    sim_destroy(sim);
}

/* Section 6.3. */
TEST(bgp_session, answers_a_bad_update_and_drops_the_peers_routes)
{
    static const char *const cases[][3] = {
        {ORIGIN PATH "40 03 09 c0000202", PREFIX, "0301"},
        {ORIGIN ORIGIN PATH NEXT_HOP, PREFIX, "0301"},
        {ORIGIN PATH NEXT_HOP "40 63 01 aa", PREFIX, "0302 40 63 01 aa"},
        {ORIGIN PATH, PREFIX, "0303 03"},
        {"c0 01 01 00" PATH NEXT_HOP, PREFIX, "0304 c0 01 01 00"},
        {"60 01 01 00" PATH NEXT_HOP, PREFIX, "0304 60 01 01 00"},
        {"40 01 02 0000" PATH NEXT_HOP, PREFIX, "0305 40 01 02 0000"},
        {"40 01 01 03" PATH NEXT_HOP, PREFIX, "0306 40 01 01 03"},
        {ORIGIN PATH "40 03 04 e0000001", PREFIX, "0308 40 03 04 e0000001"},
        {ORIGIN PATH NEXT_HOP "80 18 02 9608", PREFIX, "0309 80 18 02 9608"},
        {ORIGIN PATH REACH("e0000001"), "", "0309" REACH("e0000001")},
        {ORIGIN PATH NEXT_HOP, "21 0b00000100", "030a"},
        {ORIGIN PATH NEXT_HOP, "20 0b00", "030a"},
        {ORIGIN "40 02 06 02 02 00000001" NEXT_HOP, PREFIX, "030b"},
        {ORIGIN "40 02 06 03 01 00000001" NEXT_HOP, PREFIX, "030b"},
        {ORIGIN "40 02 06 07 01 00000001" NEXT_HOP, PREFIX, "030b"},
    };
    struct sim *sim = star();
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct script x;
        test_context("(%s)", cases[i][0]);
        script_establish(&x, sim, "x", BGP_CAN_FOUR_OCTET_AS, HOLD_TIME);
        send_update(&x, ORIGIN PATH NEXT_HOP, PREFIX);
        CHECK_TEXT(chosen(sim), "x");
        send_update(&x, cases[i][0], cases[i][1]);
        check_notification(&x, cases[i][2]);
        CHECK_TEXT(chosen(sim), "none");
    }
    sim_destroy(sim);
}

TEST(bgp_session, ignores_a_route_that_makes_no_sense_and_keeps_the_session)
{
    static const char *const cases[][2] = {
        {ORIGIN PATH "40 03 04 c0000201", PREFIX},
        {ORIGIN PATH "40 03 04 c6336401", PREFIX},
        {ORIGIN "40 02 0a 02 02 00000001 00000064" NEXT_HOP, PREFIX},
        {ORIGIN PATH NEXT_HOP, "20 e0000005"},
        {ORIGIN PATH NEXT_HOP, ""},
    };
    struct sim *sim = star();
    struct script x;
    script_establish(&x, sim, "x", BGP_CAN_FOUR_OCTET_AS, HOLD_TIME);
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        send_update(&x, cases[i][0], cases[i][1]);
    CHECK(x.stream != NULL);
    CHECK_INT(json_array_size(sim_show(sim, "g", "bgp")), 1);
    CHECK_INT(sim_counter(sim, "g", "bgp.rejected"), 3);
    CHECK_INT(sim_counter(sim, "g", "bgp.loops"), 1);
    script_close(&x);
    sim_destroy(sim);
}

/* RFC 4760, section 3. */
TEST(bgp_session, ignores_a_next_hop_that_no_prefix_uses)
{
    struct sim *sim = star();
    struct script x;
    script_establish(&x, sim, "x", BGP_CAN_FOUR_OCTET_AS, HOLD_TIME);
    send_update(&x, ORIGIN PATH "40 03 04 00000000" REACH("c0000202"), "");
    CHECK_TEXT(chosen(sim), "x");
    script_close(&x);
    sim_destroy(sim);
}

/* RFC 6793, section 6. */
TEST(bgp_session, counts_the_as4_attributes_that_it_discards_and_keeps_the_route)
{
#define OLD_PATH "40 02 04 02 01 0001 "
    static const struct {
        uint32_t capabilities;
        const char *attributes;
        uint64_t rejected;
    } cases[] = {
        {0, ORIGIN OLD_PATH NEXT_HOP "c0 11 06 02 01 00000001", 0},
        {0, ORIGIN OLD_PATH NEXT_HOP "c0 11 06 02 02 00000001", 1},
        {0, ORIGIN OLD_PATH NEXT_HOP "c0 11 06 03 01 00000064", 1},
        {0, ORIGIN OLD_PATH NEXT_HOP "c0 12 06 0001 0a000001", 1},
        {BGP_CAN_FOUR_OCTET_AS, ORIGIN PATH NEXT_HOP "c0 11 06 02 01 00000064", 1},
        {BGP_CAN_FOUR_OCTET_AS, ORIGIN PATH NEXT_HOP "80 ff 01 00", 0},
    };
    struct sim *sim = star();
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct script x;
        uint64_t before = sim_counter(sim, "g", "bgp.rejected");
        test_context("(%s)", cases[i].attributes);
        script_establish(&x, sim, "x", cases[i].capabilities, HOLD_TIME);
        send_update(&x, cases[i].attributes, PREFIX);
        CHECK_TEXT(chosen(sim), "x");
        CHECK_INT(sim_counter(sim, "g", "bgp.rejected") - before, cases[i].rejected);
        script_close(&x);
    }
    sim_destroy(sim);
}

/* RFC 4760, section 8. */
TEST(bgp_session, sends_no_route_to_a_peer_that_offered_only_other_families)
{
    static const char *const opens[] = {
        "04 0001 005a 0a000103 08 02 06  01 04 0002 00 01",
        "04 0001 005a 0a000103 0e 02 0c  01 04 0002 00 01  01 04 0001 00 01",
    };
    struct sim *sim = star();
    for (size_t i = 0; i < ARRAY_SIZE(opens); i++) {
        struct script x;
        script_connect(&x, sim, "x");
        script_send_message(&x, BGP_OPEN, opens[i]);
        script_send_message(&x, BGP_KEEPALIVE, "");
        CHECK(x.stream != NULL);
        CHECK_INT(count_messages(&x, BGP_UPDATE), i);
        script_close(&x);
    }
    sim_destroy(sim);
}

TEST(bgp_session, keeps_the_smaller_hold_time)
{
    struct sim *sim = star();
    struct script x, y;
    script_establish(&y, sim, "y", 0, 0);
    script_establish(&x, sim, "x", 0, HOLD_TIME);
    sim_run(sim, SECONDS(HOLD_TIME - 1));
    script_send_message(&x, BGP_KEEPALIVE, "");
    sim_run(sim, SECONDS(HOLD_TIME - 1));
    CHECK(x.stream != NULL);
    size_t keepalives = count_messages(&x, BGP_KEEPALIVE);
    CHECK(keepalives >= 6 && keepalives <= 8);
    sim_run(sim, SECONDS(2));
    check_notification(&x, "0400");

    sim_run(sim, SECONDS(300));
    CHECK(y.stream != NULL);
    CHECK(!script_take(&y, BGP_KEEPALIVE).overrun && script_take(&y, BGP_KEEPALIVE).overrun);
    script_close(&y);
    sim_destroy(sim);
}

TEST(bgp_session, sends_at_most_one_keepalive_a_second)
{
    struct sim *sim = star();
    struct script x;
    script_establish(&x, sim, "x", 0, 3);
    usec_t start = sim_now(sim);
    while (sim_now(sim) < start + SECONDS(30))
        script_send_message(&x, BGP_KEEPALIVE, "");
    CHECK_INT(count_messages(&x, BGP_KEEPALIVE), 31);
    script_close(&x);
    sim_destroy(sim);
}

TEST(bgp_session, an_established_session_outlives_a_second_connection_but_not_a_second_open)
{
    struct sim *sim = star();
    struct script x, again;
    script_establish(&x, sim, "x", 0, HOLD_TIME);
    for (usec_t start = sim_now(sim); sim_now(sim) < start + MILLISECONDS(1500);) {
        script_connect(&again, sim, "x");
        check_notification(&again, "0607");
    }
    CHECK_INT(count_messages(&x, BGP_KEEPALIVE), 2); /* one a second at most (section 4.4) */
    script_send_message(&x, BGP_OPEN, "04 0001 005a 0a000103 00");
    check_notification(&x, "0500");
    sim_destroy(sim);
}

TEST(bgp_session, a_notification_ends_the_session_unanswered_and_is_shown)
{
    struct sim *sim = star();
    struct script x;
    script_establish(&x, sim, "x", 0, HOLD_TIME);
    script_send_message(&x, BGP_NOTIFICATION, "0602");
    check_notification(&x, "");
    size_t i, found = 0;
    const json_t *row, *rows = sim_show(sim, "g", "neighbors");
    json_array_foreach(rows, i, row)
        if (json_get_string(row, "last_error"))
            found += CHECK_CONTAINS(json_get_string(row, "last_error"), "Administrative Shutdown");
    CHECK_INT(found, 1);
    sim_destroy(sim);
}

/* Section 9.1.2.2. Each announcement changes the choice by a later rule than it could. */
TEST(bgp_session, breaks_ties_in_the_rfcs_order)
{
    struct sim *sim = star();
    struct script x, y, z;
    script_establish(&x, sim, "x", BGP_CAN_FOUR_OCTET_AS, 0);
    script_establish(&y, sim, "y", BGP_CAN_FOUR_OCTET_AS, 0);
    script_establish(&z, sim, "z", BGP_CAN_FOUR_OCTET_AS, 0);

    send_update(&x, ORIGIN PATH NEXT_HOP "80 04 04 00000005", PREFIX);
    send_update(&y, ORIGIN PATH "40 03 04 c0000206 80 04 04 00000005", PREFIX);
    CHECK_TEXT(chosen(sim), "y"); /* the lower identifier */
    send_update(&y, ORIGIN PATH "40 03 04 c0000206 80 04 04 00000006", PREFIX);
    CHECK_TEXT(chosen(sim), "x"); /* the lower MED */
    send_update(&z, ORIGIN "40 02 06 02 01 00000002 40 03 04 c000020a 40 05 04 000003e8", PREFIX);
    CHECK_TEXT(chosen(sim), "x"); /* another AS's MED and an external LOCAL_PREF do not count */
    send_update(&x, "40 01 01 02" PATH NEXT_HOP, PREFIX);
    CHECK_TEXT(chosen(sim), "y"); /* the lower origin */
    send_update(&y, ORIGIN "40 02 0a 02 02 00000001 00000009 40 03 04 c0000206", PREFIX);
    script_send_message(&z, BGP_UPDATE, "0005" PREFIX "0000");
    CHECK_TEXT(chosen(sim), "x"); /* the shorter path */
    script_close(&x);
    CHECK_TEXT(chosen(sim), "y");
    script_close(&y);
    script_close(&z);
    sim_destroy(sim);
}

static bool take_update(struct script *script, struct bgp_update *update)
{
    struct bgp_error error;
    return bgp_update_decode(script_take(script, BGP_UPDATE), false, update, &error);
}

/* Sections 5.1 and 9.1.3, and RFC 4760 for the form in which the route comes. */
TEST(bgp_session, passes_a_route_on_with_its_own_as_and_next_hop)
{
    struct sim *sim = star();
    struct script x, z;
    struct bgp_update update;
    uint32_t path[4];
    script_establish(&x, sim, "x", BGP_CAN_FOUR_OCTET_AS, 0);
    script_establish(&z, sim, "z", BGP_CAN_ROUTE_REFRESH, 0);
    CHECK(!script_take(&x, BGP_UPDATE).overrun && !script_take(&z, BGP_UPDATE).overrun);

    send_update(&x, ORIGIN "40 02 0a 02 02 00000001 00030d40  80 04 04 00000005" REACH("c0000202"),
                "");
    CHECK(script_take(&x, BGP_UPDATE).overrun);
    CHECK(take_update(&z, &update));
    CHECK_INT(as_path_flatten(update.attributes.as_path, path, ARRAY_SIZE(path)), 3);
    CHECK(path[0] == 100 && path[1] == 1 && path[2] == 200000);
    CHECK_INT(update.attributes.next_hop, z.end->far->address);
    CHECK_INT(update.attributes.present, BGP_HAS_MANDATORY);
    bgp_update_free(&update);

    script_send_message(&z, BGP_ROUTE_REFRESH, "0001 ff 01"); /* the middle octet is reserved */
    CHECK(!script_take(&z, BGP_UPDATE).overrun && !script_take(&z, BGP_UPDATE).overrun);

    send_update(&x, "80 0f 08 0001 01" PREFIX, "");
    CHECK(take_update(&z, &update));
    CHECK_INT(update.withdrawn[BGP_PLAIN].left, 5);
    bgp_update_free(&update);
    script_close(&x);
    script_close(&z);
    sim_destroy(sim);
}

/* Section 9.2. The two routes differ only in what is not passed on. */
TEST(bgp_session, does_not_repeat_what_a_peer_holds_already)
{
    struct sim *sim = star();
    struct script x, y, z;
    script_establish(&x, sim, "x", BGP_CAN_FOUR_OCTET_AS, 0);
    script_establish(&y, sim, "y", BGP_CAN_FOUR_OCTET_AS, 0);
    script_establish(&z, sim, "z", BGP_CAN_FOUR_OCTET_AS, 0);
    send_update(&x, ORIGIN PATH NEXT_HOP "80 04 04 00000005", PREFIX);
    CHECK_INT(count_messages(&z, BGP_UPDATE), 2);
    send_update(&y, ORIGIN PATH "40 03 04 c0000206", PREFIX);
    CHECK_TEXT(chosen(sim), "y");
    CHECK_INT(count_messages(&z, BGP_UPDATE), 0);
    send_update(&y, ORIGIN PATH "40 03 04 c0000206 c0 08 04 00010001", PREFIX);
    CHECK_INT(count_messages(&z, BGP_UPDATE), 1);
    script_close(&x);
    script_close(&y);
    script_close(&z);
    sim_destroy(sim);
}
