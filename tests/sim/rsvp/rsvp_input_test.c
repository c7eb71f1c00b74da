/* What a running node drops, ignores, records and passes on of RSVP messages. */
#include "tests/sim/rsvp/rsvp_bench.h"

TEST(rsvp_input, a_path_records_its_links_and_names_itself_for_rerouting)
{
    struct bench bench;
    bench_open(&bench);
    sketch_call(bench.sim, "x", "pa", "pb", "{'restore': true}");
    struct rsvp_message path;
    REQUIRE(!rsvp_decode(buffer_cursor(&bench.last[RSVP_PATH]), &path));
    CHECK_INT(path.association.type, RSVP_ASSOCIATION_RECOVERY);
    CHECK_INT(path.association.id, path.sender.lsp_id);
    CHECK_INT(path.association.source, sim_address(bench.sim, "pa"));

    /* t1 was told which link to take, and pa was not. */
    struct rsvp_subobject hop;
    struct cursor recorded = bench.path.message.record_route;
    REQUIRE(rsvp_route_next(&recorded, &hop));
    CHECK(hop.type == RSVP_SUB_UNNUMBERED && hop.address == sim_address(bench.sim, "t1"));
    const struct te_link *link = te_link_find(sim_node(bench.sim, "t1"), hop.value);
    CHECK(link && link->neighbor == sim_address(bench.sim, "t2"));
    REQUIRE(rsvp_route_next(&recorded, &hop));
    CHECK(hop.type == RSVP_SUB_IPV4 && hop.address == sim_address(bench.sim, "pa"));
    CHECK(sim_call_del(bench.sim, "x"));
    bench_close(&bench, true);
}

TEST(rsvp_input, a_refresh_makes_state_anew_that_was_refused_before)
{
    struct bench bench;
    bench_open(&bench);
    struct rsvp_message path = bench_other_path(&bench);
    path.c_type[RSVP_MESSAGE_ID] = RSVP_C_BASIC;
    path.message_id.id = 1000;
    path.session.destination = IPV4(192, 0, 2, 1);
    for (uint64_t sent = 1; sent <= 3; sent++) {
        path.message_id.flags = sent < 3 ? RSVP_ACK_DESIRED : 0;
        bench_say(&bench, "t1", path, "");
        CHECK_INT(bench.last_sender[RSVP_PATH_ERR] != NULL, sent != 2);
    }
    bench_close(&bench, true);
}

TEST(rsvp_input, malformed_messages_are_counted_and_dropped)
{
    struct bench bench;
    bench_open(&bench);
    struct buffer *path = &bench.path.bytes;
    for (size_t size = 0; size < path->size; size++)
        bench_say_bytes(&bench, "t1", cursor_over(path->data, size));
    path->data[path->size - 1] ^= 1;
    bench_say_bytes(&bench, "t1", buffer_cursor(path));
    path->data[path->size - 1] ^= 1;
    bench.path.message.c_type[RSVP_TIME_VALUES] = 0;
    bench_say(&bench, "t1", bench.path.message, "");
    CHECK_INT(sim_counter(bench.sim, "t2", "rsvp.malformed"), path->size + 2);
    bench_say(&bench, "t1", (struct rsvp_message){.type = 99}, "");
    bench_say(&bench, "t1",
              (struct rsvp_message){.type = RSVP_HELLO, .c_type[RSVP_HELLO_OBJECT] = 1}, "");
    CHECK_INT(sim_counter(bench.sim, "t2", "rsvp.rejected"), 2);
    bench_close(&bench, true);
}

TEST(rsvp_input, an_unknown_class_is_refused_ignored_or_passed_on_by_its_top_bits)
{
    struct bench bench;
    bench_open(&bench);
    bench_say(&bench, "t1", bench.path.message, "0008 6401 01020304");
    bench_expect_error(&bench, RSVP_PATH_ERR, RSVP_UNKNOWN_CLASS, 0x6401);
    CHECK_TEXT(bench.last_sender[RSVP_PATH_ERR], "t1");
    bench_say(&bench, "t1", bench.path.message, "0008 2409 01020304");
    bench_expect_error(&bench, RSVP_PATH_ERR, RSVP_UNKNOWN_C_TYPE, 0x2409);
    bench_say(&bench, "t2", bench.resv.message, "0008 6401 01020304");
    bench_expect_error(&bench, RSVP_RESV_ERR, RSVP_UNKNOWN_CLASS, 0x6401);
    CHECK_INT(sim_counter(bench.sim, "t2", "rsvp.unknown_objects"), 2);

    const uint8_t ignored[] = {0xaa, 0xaa, 0xaa, 0xaa}, passed[] = {0xbb, 0xbb, 0xbb, 0xbb};
    for (int type = RSVP_PATH; type <= RSVP_RESV; type++) {
        bench_say(&bench, type == RSVP_PATH ? "t1" : "t2",
                  type == RSVP_PATH ? bench.path.message : bench.resv.message,
                  "0008 b401 aaaaaaaa 0008 f001 bbbbbbbb");
        const struct buffer *sent = &bench.last[type];
        CHECK_TEXT(bench.last_sender[type], type == RSVP_PATH ? "t2" : "t1");
        CHECK(!memmem(sent->data, sent->size, ignored, sizeof ignored));
        CHECK(memmem(sent->data, sent->size, passed, sizeof passed) != NULL);
    }
    bench_close(&bench, true);
}

TEST(rsvp_input, a_secondary_explicit_route_is_passed_on)
{
    struct bench bench;
    bench_open(&bench);
    bench_say(&bench, "t1", bench.path.message, "000c c801 0108 c0000201 2000");
    struct rsvp_message sent;
    struct rsvp_subobject hop;
    REQUIRE(!rsvp_decode(buffer_cursor(&bench.last[RSVP_PATH]), &sent));
    CHECK_TEXT(bench.last_sender[RSVP_PATH], "t2");
    CHECK(rsvp_route_next(&sent.secondary_route, &hop) && hop.address == IPV4(192, 0, 2, 1));
    bench_close(&bench, true);
}

/* Has t2 send a Resv, and gives the one that t1 makes of it. */
static struct rsvp_message resv_passed_on(struct bench *bench, struct rsvp_message resv)
{
    struct buffer bytes = {0};
    rsvp_encode(&resv, &bytes);
    bench_say_bytes(bench, "t2", buffer_cursor(&bytes));
    buffer_free(&bytes);
    CHECK_TEXT(bench->last_sender[RSVP_RESV], "t1");
    CHECK(!rsvp_decode(buffer_cursor(&bench->last[RSVP_RESV]), &resv));
    return resv;
}

TEST(rsvp_input, what_is_passed_on_cannot_outgrow_a_datagram)
{
    const uint32_t bulk = 65000;
    struct bench bench;
    bench_open(&bench);
    struct buffer objects = test_bytes("0008 f001 bbbbbbbb"), route = {0}, carried = {0};
    buffer_put_u32(&objects, bulk << 16 | 0xf101);
    buffer_put_zeros(&objects, bulk - RSVP_OBJECT_HEADER_SIZE);
    struct rsvp_message resv = bench.resv.message;
    resv.carried = buffer_cursor(&objects);
    resv = resv_passed_on(&bench, resv);
    rsvp_copy_unknown(&resv, &carried);
    CHECK_INT(carried.size, 8);
    CHECK(resv.objects.left < 1000);

    while (route.size < bulk)
        rsvp_route_put(&route, (struct rsvp_subobject){.type = RSVP_SUB_IPV4, .address = 1});
    resv = bench.resv.message;
    resv.record_route = buffer_cursor(&route);
    resv = resv_passed_on(&bench, resv);
    CHECK(!rsvp_has(&resv, RSVP_RECORD_ROUTE));
    buffer_free(&objects);
    buffer_free(&route);
    buffer_free(&carried);
    bench_close(&bench, true);
}

TEST(rsvp_input, a_resv_records_the_route_only_while_its_path_does)
{
    struct bench bench;
    bench_open(&bench);
    for (uint8_t recorded = 0; recorded <= 1; recorded++) {
        struct rsvp_message resv;
        bench.path.message.c_type[RSVP_RECORD_ROUTE] = recorded;
        bench_say(&bench, "t1", bench.path.message, "");
        REQUIRE(!rsvp_decode(buffer_cursor(&bench.last[RSVP_RESV]), &resv));
        CHECK_TEXT(bench.last_sender[RSVP_RESV], "t2");
        CHECK_INT(rsvp_has(&resv, RSVP_RECORD_ROUTE), recorded);
    }
    bench_close(&bench, true);
}
