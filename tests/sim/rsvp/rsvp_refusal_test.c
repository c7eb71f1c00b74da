/* The errors with which a running node answers a Path or Resv that it cannot serve. */
#include "tests/sim/rsvp/rsvp_bench.h"

static void expect_refusal(struct bench *bench, struct rsvp_message path, uint32_t value)
{
    bench_say(bench, "t1", path, "");
    bench_expect_error(bench, RSVP_PATH_ERR, RSVP_ROUTING_PROBLEM, value);
    CHECK(!call_find(sim_node(bench->sim, "t2"), "x"));
}

static void expect_route_refusal(struct bench *bench, enum rsvp_object object,
                                 struct rsvp_subobject hop, bool after_t2, uint32_t value)
{
    struct rsvp_message path = bench_other_path(bench);
    struct buffer route = {0};
    if (after_t2)
        rsvp_route_put(&route, (struct rsvp_subobject){.type = RSVP_SUB_IPV4,
                                                       .address = sim_address(bench->sim, "t2")});
    rsvp_route_put(&route, hop);
    path.c_type[object] = RSVP_C_BASIC;
    *(object == RSVP_RECORD_ROUTE ? &path.record_route : &path.explicit_route) =
        buffer_cursor(&route);
    expect_refusal(bench, path, value);
    buffer_free(&route);
}

TEST(rsvp_refusal, a_path_that_cannot_be_served_gets_the_error_of_its_rfc)
{
    struct bench bench;
    bench_open(&bench);
    struct rsvp_message path = bench_other_path(&bench);
    path.label_request.switching = GMPLS_SWITCHING_TDM;
    expect_refusal(&bench, path, RSVP_BAD_SWITCHING_TYPE);
    path = bench_other_path(&bench);
    path.label_request.encoding = GMPLS_ENCODING_SDH;
    expect_refusal(&bench, path, RSVP_UNSUPPORTED_ENCODING);
    path = bench_other_path(&bench);
    path.upstream_label += 100;
    expect_refusal(&bench, path, RSVP_UNACCEPTABLE_LABEL);
    path = bench_other_path(&bench);
    path.hop.tlvs.left = 0;
    expect_refusal(&bench, path, RSVP_UNKNOWN_INTERFACE);
    path = bench_other_path(&bench);
    path.session.destination = IPV4(192, 0, 2, 1);
    expect_refusal(&bench, path, RSVP_NO_ROUTE);
    path = bench_other_path(&bench);
    path.c_type[RSVP_SESSION] = RSVP_C_ENNI;
    expect_refusal(&bench, path, RSVP_NO_ROUTE);

    const struct rsvp_subobject far = {
        .type = RSVP_SUB_UNNUMBERED, .address = IPV4(192, 0, 2, 1), .value = 1};
    const struct rsvp_subobject self = {.type = RSVP_SUB_IPV4,
                                        .address = sim_address(bench.sim, "t2")};
    expect_route_refusal(&bench, RSVP_EXPLICIT_ROUTE, far, false, RSVP_BAD_INITIAL_SUBOBJECT);
    expect_route_refusal(&bench, RSVP_EXPLICIT_ROUTE, far, true, RSVP_BAD_STRICT_NODE);
    expect_route_refusal(&bench, RSVP_EXPLICIT_ROUTE, (struct rsvp_subobject){.type = 77}, true,
                         RSVP_BAD_EXPLICIT_ROUTE);
    const struct rsvp_subobject other_link = {
        .type = RSVP_SUB_UNNUMBERED, .address = self.address, .value = 999};
    expect_route_refusal(&bench, RSVP_EXPLICIT_ROUTE, other_link, false, RSVP_BAD_EXPLICIT_ROUTE);
    const struct rsvp_subobject other_node = {.type = RSVP_SUB_IPV4, .address = far.address};
    expect_route_refusal(&bench, RSVP_EXPLICIT_ROUTE, other_node, false,
                         RSVP_BAD_INITIAL_SUBOBJECT);
    const struct rsvp_subobject label = {.type = RSVP_SUB_LABEL, .value = path.upstream_label};
    expect_route_refusal(&bench, RSVP_EXPLICIT_ROUTE, label, true, RSVP_BAD_EXPLICIT_ROUTE);
    expect_route_refusal(&bench, RSVP_RECORD_ROUTE, self, false, RSVP_ROUTING_LOOP);
    bench_close(&bench, true);
}

TEST(rsvp_refusal, an_explicit_route_that_would_not_be_obeyed_is_refused)
{
    struct bench bench;
    bench_open(&bench);
    const struct rsvp_subobject strict[] = {
        {.type = RSVP_SUB_IPV4, .address = sim_address(bench.sim, "pa")},
        {.type = RSVP_SUB_AS, .value = sim_node(bench.sim, "t2")->config.as + 1},
    };
    for (size_t i = 0; i < ARRAY_SIZE(strict); i++)
        expect_route_refusal(&bench, RSVP_EXPLICIT_ROUTE, strict[i], true, RSVP_BAD_STRICT_NODE);

    struct rsvp_message path = bench_other_path(&bench);
    struct buffer prefix = test_bytes("8108 c0000200 1800");
    path.c_type[RSVP_EXPLICIT_ROUTE] = RSVP_C_BASIC;
    path.explicit_route = buffer_cursor(&prefix);
    expect_refusal(&bench, path, RSVP_BAD_EXPLICIT_ROUTE);
    path.explicit_route.left = 0;
    expect_refusal(&bench, path, RSVP_BAD_EXPLICIT_ROUTE);
    buffer_free(&prefix);
    bench_close(&bench, true);
}

TEST(rsvp_refusal, a_path_that_asks_for_more_than_a_plain_channel_is_refused)
{
    struct bench bench;
    bench_open(&bench);
    struct rsvp_message path = bench_other_path(&bench);
    path.label_request.payload++;
    expect_refusal(&bench, path, RSVP_UNSUPPORTED_PAYLOAD);
    path = bench_other_path(&bench);
    path.c_type[RSVP_UPSTREAM_LABEL] = 0;
    expect_refusal(&bench, path, RSVP_UNACCEPTABLE_LABEL);
    path = bench_other_path(&bench);
    path.label_set.labels.left = sizeof path.upstream_label;
    expect_refusal(&bench, path, RSVP_BAD_LABEL_SET);
    path = bench_other_path(&bench);
    path.c_type[RSVP_SESSION_ATTRIBUTE] = RSVP_C_BASIC;
    for (uint32_t any = 0; any <= 1; any++) {
        path.attribute.include_any = any;
        path.attribute.include_all = !any;
        expect_refusal(&bench, path, RSVP_NO_ROUTE);
    }
    path = bench_other_path(&bench);
    path.c_type[RSVP_SENDER_TSPEC] = 0;
    bench_say(&bench, "t1", path, "");
    bench_expect_error(&bench, RSVP_PATH_ERR, RSVP_TRAFFIC_CONTROL_ERROR, RSVP_BAD_TSPEC);

    const struct {
        struct rsvp_protection asked;
        uint32_t value;
    } cases[] = {
        {{.link_flags = 0x10}, RSVP_UNSUPPORTED_LINK_PROTECTION},
        {{.lsp_flags = 0x10}, RSVP_UNSUPPORTED_LSP_PROTECTION},
        {{.segment_flags = 0x04}, RSVP_UNSUPPORTED_LSP_PROTECTION},
        {{.required = 1, .segment_flags = RSVP_ONE_PLUS_ONE}, RSVP_UNSUPPORTED_LSP_PROTECTION},
        {{.secondary = 1, .protecting = 1}, RSVP_UNSUPPORTED_LSP_PROTECTION},
        {{.link_flags = 0x12, .lsp_flags = RSVP_ONE_PLUS_ONE}, RSVP_PROTECTION_NOT_APPLICABLE},
    };
    path = bench_other_path(&bench);
    path.c_type[RSVP_PROTECTION] = RSVP_C_RECOVERY_PROTECTION;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        path.protection = cases[i].asked;
        expect_refusal(&bench, path, cases[i].value);
    }
    bench_say(&bench, "t1", path, "000c c701 00020001 0a000001");
    bench_expect_error(&bench, RSVP_PATH_ERR, RSVP_ADMISSION_FAILURE, RSVP_BAD_ASSOCIATION_TYPE);
    bench_close(&bench, true);
}

TEST(rsvp_refusal, a_call_that_is_up_does_not_follow_a_label_to_another_channel)
{
    struct bench bench;
    bench_open(&bench);
    bench.path.message.upstream_label++;
    bench_say(&bench, "t1", bench.path.message, "");
    bench_expect_error(&bench, RSVP_PATH_ERR, RSVP_ROUTING_PROBLEM, RSVP_UNACCEPTABLE_LABEL);
    bench.resv.message.label++;
    bench_say(&bench, "t2", bench.resv.message, "");
    bench_expect_error(&bench, RSVP_RESV_ERR, RSVP_ROUTING_PROBLEM, RSVP_UNACCEPTABLE_LABEL);
    bench_close(&bench, true);
}

TEST(rsvp_refusal, a_faulty_path_or_resv_for_a_call_that_is_up_leaves_it_up)
{
    struct bench bench;
    bench_open(&bench);
    struct rsvp_message path = bench.path.message, resv = bench.resv.message;
    path.label_request.encoding = GMPLS_ENCODING_SDH;
    bench_say(&bench, "t1", path, "");
    bench_expect_error(&bench, RSVP_PATH_ERR, RSVP_ROUTING_PROBLEM, RSVP_UNSUPPORTED_ENCODING);
    path.hop.handle++;
    bench_say(&bench, "t1", path, "");
    bench_expect_error(&bench, RSVP_PATH_ERR, RSVP_ROUTING_PROBLEM, RSVP_UNSUPPORTED_ENCODING);
    path.label_request = bench.path.message.label_request;
    path.explicit_route.left = 0;
    bench_say(&bench, "t1", path, "");
    bench_expect_error(&bench, RSVP_PATH_ERR, RSVP_ROUTING_PROBLEM, RSVP_BAD_EXPLICIT_ROUTE);
    resv.label += 1000;
    bench_say(&bench, "t2", resv, "");
    bench_expect_error(&bench, RSVP_RESV_ERR, RSVP_ROUTING_PROBLEM, RSVP_UNACCEPTABLE_LABEL);
    resv = bench.resv.message;
    resv.session.tunnel_id++;
    bench_say(&bench, "t2", resv, "");
    bench_expect_error(&bench, RSVP_RESV_ERR, RSVP_NO_PATH_INFORMATION, 0);
    bench_close(&bench, true);
}

TEST(rsvp_refusal, answers_that_are_never_acknowledged_do_not_pile_up)
{
    struct bench bench;
    bench_open(&bench);
    struct buffer bytes = {0};
    struct datagram datagram = bench.path.datagram;
    bench.path.message.label_request.payload++;
    rsvp_encode(&bench.path.message, &bytes);
    datagram.payload = buffer_cursor(&bytes);
    bench.lost_type = RSVP_PATH_ERR;
    for (int i = 0; i < 1000; i++)
        sim_inject(bench.sim, lab_find_node(sim_lab(bench.sim), "t1"), &datagram);
    sim_run(bench.sim, MILLISECONDS(100));
    CHECK_INT(sim_counter(bench.sim, "t2", "rsvp.paths_refused"), 1000);
    /* t2 has ten data links. */
    CHECK_INT(sim_counter(bench.sim, "t2", "rsvp.retransmissions"), 256 + 4 * 10);
    bench.lost_type = 0;
    buffer_free(&bytes);
    bench_close(&bench, true);
}

TEST(rsvp_refusal, a_resv_needs_a_style_that_names_the_sender_and_a_flowspec)
{
    const uint32_t wildcard_filter = 0x11;
    struct bench bench;
    bench_open(&bench);
    struct rsvp_message resv = bench.resv.message;
    resv.style = RSVP_SHARED_EXPLICIT;
    bench_say(&bench, "t2", resv, "");
    CHECK(!bench.last_sender[RSVP_RESV_ERR]);
    resv.c_type[RSVP_FLOWSPEC] = 0;
    bench_say(&bench, "t2", resv, "");
    bench_expect_error(&bench, RSVP_RESV_ERR, RSVP_TRAFFIC_CONTROL_ERROR, RSVP_BAD_FLOWSPEC);
    resv = bench.resv.message;
    resv.style = wildcard_filter;
    resv.c_type[RSVP_FILTER_SPEC] = 0;
    bench_say(&bench, "t2", resv, "");
    bench_expect_error(&bench, RSVP_RESV_ERR, RSVP_UNKNOWN_STYLE, 0);
    CHECK_INT(sim_counter(bench.sim, "t1", "rsvp.rejected"), 2);
    bench_close(&bench, true);
}
