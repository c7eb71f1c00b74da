/* Neighbours that keep to the RFCs, and not to our habits. */
#include "tests/sim/rsvp/stranger.h"

#include <math.h>

#define ASON "ason: pa t1 t2 pb"
#define OVERLAY "gmpls-overlay: pa t1 t2 pb"
#define LINE "pa-t1{'channels':4} t1-t2 t2-pb{'channels':4}"

static void ask(struct stranger *stranger, struct rsvp_message path)
{
    stranger_say(stranger, &stranger->source, path);
}

static void answer(struct stranger *stranger, struct rsvp_message message)
{
    stranger_say(stranger, &stranger->destination, message);
}

TEST(other_stacks, a_client_without_hello_or_message_id_is_served_by_refreshes)
{
    struct stranger stranger;
    stranger_open(&stranger, "plain-source", ASON, LINE);
    for (int i = 0; i < 20; i++) {
        ask(&stranger, stranger_path(&stranger, 1, "c"));
        CHECK_INT(stranger_calls_at(&stranger, "pb"), 1);
        sim_run(stranger.sim, SECONDS(30));
        if (i == 10) {
            sim_restart(stranger.sim, "t1");
            sim_run(stranger.sim, SECONDS(5));
        }
    }
    CHECK_INT(sim_counter_sum(stranger.sim, "rsvp.recovered"), 1);
    CHECK_INT(stranger.source.heard_count[RSVP_PATH_ERR], 0);
    CHECK_INT(stranger.destination.heard_count[RSVP_PATH_TEAR], 0);
    CHECK(stranger.source.heard_count[RSVP_RESV] < 40);
    sim_run(stranger.sim, SECONDS(250));
    CHECK_INT(sim_counter(stranger.sim, "t1", "rsvp.state_timeouts"), 1);
    stranger_close(&stranger);
}

TEST(other_stacks, a_destination_may_refuse_message_id_and_choose_another_label)
{
    struct stranger stranger;
    stranger_open(&stranger, "plain-destination", OVERLAY, LINE);
    stranger.destination.is_played = true;
    ask(&stranger, stranger_path(&stranger, 1, "c"));
    struct rsvp_message refusal = stranger_answer(&stranger, RSVP_PATH_ERR);
    refusal.error.code = RSVP_UNKNOWN_CLASS;
    refusal.error.value = 23 << 8 | RSVP_C_BASIC;
    answer(&stranger, refusal);
    CHECK_INT(stranger_heard(&stranger.destination, RSVP_PATH).c_type[RSVP_MESSAGE_ID], 0);

    /* Advice is no refusal. */
    refusal = stranger_answer(&stranger, RSVP_PATH_ERR);
    refusal.error.code = RSVP_NOTIFY_ERROR;
    refusal.error.value = 1;
    answer(&stranger, refusal);

    struct rsvp_message resv = stranger_answer(&stranger, RSVP_RESV);
    resv.label++;
    answer(&stranger, resv);
    CHECK_INT(stranger_heard(&stranger.destination, RSVP_PATH).label_set.labels.left,
              sizeof resv.label);
    CHECK_INT(stranger.source.heard_count[RSVP_RESV], 0);
    answer(&stranger, stranger_answer(&stranger, RSVP_RESV));
    CHECK_INT(stranger.source.heard_count[RSVP_RESV], 1);

    resv = stranger_answer(&stranger, RSVP_RESV);
    resv.c_type[RSVP_ADMIN_STATUS] = RSVP_C_BASIC;
    resv.admin = (struct rsvp_admin_status){.reflect = 1, .deleting = 1};
    answer(&stranger, resv);
    CHECK_INT(stranger.destination.heard_count[RSVP_PATH_TEAR], 1);
    stranger_close(&stranger);
}

TEST(other_stacks, calls_may_share_a_name_or_have_none)
{
    static const char *const domains[] = {ASON, OVERLAY}, *const names[] = {"c", "c", NULL};
    for (size_t i = 0; i < ARRAY_SIZE(domains); i++) {
        struct stranger stranger;
        stranger_open(&stranger, i ? "names-overlay" : "names-ason", domains[i], LINE);
        for (uint32_t k = 0; k < ARRAY_SIZE(names); k++)
            ask(&stranger, stranger_path(&stranger, k + 1, names[k]));
        CHECK_INT(stranger.source.heard_count[RSVP_RESV], 3);
        sim_restart(stranger.sim, "pb");
        sim_run(stranger.sim, SECONDS(5));
        CHECK_INT(sim_counter(stranger.sim, "pb", "rsvp.recovered"), 3);
        CHECK_INT(sim_counter(stranger.sim, "pb", "fabric.disconnects"), 0);
        for (uint32_t k = 0; k < ARRAY_SIZE(names); k++) {
            CHECK_INT(stranger_calls_at(&stranger, "pb"), 3 - k);
            stranger_tear(&stranger, stranger_path(&stranger, k + 1, names[k]));
        }
        stranger_close(&stranger);
    }
}

TEST(other_stacks, the_launcher_tells_its_own_call_from_a_namesake)
{
    struct stranger stranger;
    stranger_open(&stranger, "namesake", "ason: pa pc t1 t2 pb", LINE " pc-t1");
    ask(&stranger, stranger_path(&stranger, 1, "c"));
    sketch_call(stranger.sim, "c", "pc", "pb", NULL);
    CHECK_INT(json_array_size(json_object_get(sim_call_show(stranger.sim, "c"), "hops")), 3);
    CHECK(sim_call_del(stranger.sim, "c"));
    CHECK_INT(stranger_calls_at(&stranger, "pb"), 1);
    stranger_tear(&stranger, stranger_path(&stranger, 1, "c"));
    stranger_close(&stranger);
}

TEST(other_stacks, a_call_id_with_an_ipv6_source_crosses_every_domain_whole)
{
    struct stranger stranger;
    stranger_open(&stranger, "ipv6-call-id", "ason: pa g1; gmpls-overlay: g2 g3; ason: g4 pb",
                  "pa-g1 g1-g2 g2-g3 g3-g4 g4-pb");
    struct buffer id = test_bytes("02000000 20010db8 00000000 00000000 00000001 01020304 05060708");
    struct rsvp_message path = stranger_path(&stranger, 1, "c");
    path.c_type[RSVP_CALL_ID] = RSVP_C_BASIC;
    path.call_id = buffer_cursor(&id);
    ask(&stranger, path);
    struct cursor arrived = stranger_heard(&stranger.destination, RSVP_PATH).call_id;
    CHECK(arrived.left == id.size && memcmp(arrived.data, id.data, id.size) == 0);

    id.data[id.size - 1]++;
    stranger_tear(&stranger, path);
    CHECK_INT(stranger_calls_at(&stranger, "pb"), 1);
    id.data[id.size - 1]--;
    stranger_tear(&stranger, path);
    buffer_free(&id);
    stranger_close(&stranger);
}

TEST(other_stacks, bandwidth_and_priorities_are_read_and_passed_on)
{
    static const float megabits[] = {100000, 100};
    struct stranger stranger;
    stranger_open(&stranger, "bandwidth", OVERLAY, LINE);
    for (uint32_t i = 0; i < ARRAY_SIZE(megabits); i++) {
        struct rsvp_message path = stranger_path(&stranger, i + 1, "no valid name!");
        struct buffer body = {0};
        float rate = megabits[i] * 125000;
        rsvp_traffic_put(&path, RSVP_SENDER_TSPEC, sim_node(stranger.sim, "pa")->config.layer,
                         &(struct rsvp_token_bucket){rate, 9000, rate, 64, 9000}, &body);
        path.attribute.setup_priority = 3;
        path.attribute.holding_priority = 2;
        ask(&stranger, path);
        CHECK_INT(stranger_calls_at(&stranger, "pb"), i);
        stranger_tear(&stranger, path);
        buffer_free(&body);
    }
    CHECK_INT(stranger_heard(&stranger.source, RSVP_PATH_ERR).error.code, RSVP_ADMISSION_FAILURE);
    stranger_close(&stranger);
}

static struct rsvp_subobject way_out(struct sim *sim, const char *from, const char *to)
{
    const struct lab_link *link = sim_link(sim, from, to);
    const struct lab_end *end = &link->ends[strcmp(link->ends[0].node->name, from) != 0];
    return (struct rsvp_subobject){
        .type = RSVP_SUB_UNNUMBERED, .address = end->node->address, .value = end->fibre};
}

TEST(other_stacks, an_explicit_route_may_name_nodes_or_the_links_that_leave_them)
{
    struct stranger stranger;
    stranger_open(&stranger, "explicit-routes", "gmpls-overlay: pa t1 t2 t3 pb",
                  LINE " t1-t3 t3-t2");
    struct sim *sim = stranger.sim;
    const struct gmpls_layer *layer = sim_node(sim, "pa")->config.layer;
    const struct rsvp_subobject label = {.type = RSVP_SUB_LABEL, .value = layer->label(3)};
    const struct rsvp_subobject back = {
        .type = RSVP_SUB_LABEL, .flags = RSVP_LABEL_UPSTREAM, .value = label.value};
    struct rsvp_subobject node[3],
        egress = {RSVP_SUB_IPV4, .loose = true, .address = sim_address(sim, "t2")};
    for (size_t i = 0; i < ARRAY_SIZE(node); i++)
        node[i] = (struct rsvp_subobject){
            .type = RSVP_SUB_IPV4,
            .address = sim_address(sim, (const char *[]){"t1", "t3", "t2"}[i])};
    const struct {
        struct rsvp_subobject hops[6];
        size_t calls_at_t3;
        uint32_t channel;
    } cases[] = {
        {{node[0], node[1], node[2]}, 1, 1},
        {{way_out(sim, "t1", "t3"), way_out(sim, "t3", "t2"), way_out(sim, "t2", "pb")}, 1, 1},
        {{way_out(sim, "t1", "t3"), way_out(sim, "t3", "t2"), way_out(sim, "t2", "pb"), label,
          back},
         1,
         3},
        {{egress, way_out(sim, "t2", "pb"), label, back}, 0, 3}, /* RFC 4208, section 3.3 */
    };
    for (uint32_t i = 0; i < ARRAY_SIZE(cases); i++) {
        test_context("case %u", i);
        struct rsvp_message path = stranger_path(&stranger, i + 1, "c");
        struct buffer route = {0};
        for (const struct rsvp_subobject *hop = cases[i].hops; hop->type; hop++)
            rsvp_route_put(&route, *hop);
        path.c_type[RSVP_EXPLICIT_ROUTE] = RSVP_C_BASIC;
        path.explicit_route = buffer_cursor(&route);
        ask(&stranger, path);
        CHECK_INT(stranger.source.heard_count[RSVP_RESV], i + 1);
        CHECK_INT(stranger_calls_at(&stranger, "t3"), cases[i].calls_at_t3);
        CHECK_INT(layer->channel(stranger_heard(&stranger.destination, RSVP_PATH).upstream_label),
                  cases[i].channel);
        stranger_tear(&stranger, path);
        buffer_free(&route);
    }
    stranger_close(&stranger);
}

TEST(other_stacks, a_client_that_asks_for_no_notify_hears_of_a_cut_by_path_error)
{
    struct stranger stranger;
    stranger_open(&stranger, "no-notify", OVERLAY, LINE);
    struct rsvp_message path = stranger_path(&stranger, 1, "c");
    path.c_type[RSVP_NOTIFY_REQUEST] = 0;
    ask(&stranger, path);
    sim_cut(stranger.sim, sim_link(stranger.sim, "t1", "t2"), SIM_DATA);
    sim_run(stranger.sim, SECONDS(1));
    CHECK_INT(stranger.source.heard_count[RSVP_NOTIFY], 0);
    CHECK_INT(stranger_heard(&stranger.source, RSVP_PATH_ERR).error.value, RSVP_LSP_LOCALLY_FAILED);
    stranger_tear(&stranger, path);
    stranger_close(&stranger);
}

TEST(other_stacks, one_resv_may_reserve_both_lsps_of_a_make_before_break)
{
    struct stranger stranger;
    stranger_open(&stranger, "shared-explicit", OVERLAY,
                  "pa-t1{'channels':1} t1-t2{'channels':1} t2-pb{'channels':1}");
    stranger.destination.is_played = true;
    struct rsvp_message old = stranger_path(&stranger, 1, "c"), next = old;
    old.sender.lsp_id = 500;
    next.sender.lsp_id = 499;
    ask(&stranger, old);
    struct rsvp_message resv = stranger_answer(&stranger, RSVP_RESV);
    uint32_t old_handle = resv.hop.handle;
    answer(&stranger, resv);
    ask(&stranger, next);

    struct buffer second = {0};
    resv = stranger_answer(&stranger, RSVP_RESV);
    rsvp_encode_object(&resv, RSVP_FILTER_SPEC, &second);
    rsvp_encode_object(&resv, RSVP_LABEL, &second);
    resv.filter = old.sender;
    resv.hop.handle = old_handle;
    resv.trailing = buffer_cursor(&second);
    answer(&stranger, resv);
    CHECK_INT(stranger_heard(&stranger.source, RSVP_RESV).filter.lsp_id, next.sender.lsp_id);
    stranger_tear(&stranger, old);
    CHECK_INT(sim_counter_sum(stranger.sim, "fabric.disconnects"), 0);
    stranger_tear(&stranger, next);
    buffer_free(&second);
    stranger_close(&stranger);
}

#define BY_HAND "pa-t1{'channels':4,'lmp':false} t1-t2 t2-pb{'channels':4,'lmp':false}"

TEST(other_stacks, a_link_without_lmp_needs_no_interface_id_and_takes_a_number_as_a_label)
{
    struct stranger stranger;
    stranger_open(&stranger, "plain-hop", OVERLAY, BY_HAND);
    struct rsvp_message path = stranger_path(&stranger, 3, "c");
    path.c_type[RSVP_HOP] = RSVP_C_BASIC;
    path.upstream_label = 3;
    ask(&stranger, path);
    CHECK_INT(stranger_heard(&stranger.source, RSVP_RESV).label, 3);
    const struct te_link *access = &sim_node(stranger.sim, "pa")->links.te_links[0];
    CHECK(te_link_channel(te_link_find(sim_node(stranger.sim, "t1"), access->remote_id), 3)->call);
    stranger_tear(&stranger, path);
    stranger_close(&stranger);
}

TEST(other_stacks, a_path_tear_need_name_no_sender)
{
    struct stranger stranger;
    stranger_open(&stranger, "bare-tear", ASON, LINE);
    struct rsvp_message first = stranger_path(&stranger, 1, "c");
    struct rsvp_message second = stranger_path(&stranger, 2, "d");
    ask(&stranger, first);
    ask(&stranger, second);
    first.c_type[RSVP_SENDER_TEMPLATE] = first.c_type[RSVP_SENDER_TSPEC] = 0;
    stranger_tear(&stranger, first);
    CHECK(!call_find(sim_node(stranger.sim, "pb"), "c"));
    CHECK(call_find(sim_node(stranger.sim, "pb"), "d"));
    stranger_tear(&stranger, second);
    stranger_close(&stranger);
}

TEST(other_stacks, the_payload_and_the_peak_rate_may_be_unknown)
{
    struct stranger stranger;
    stranger_open(&stranger, "unknown-payload", ASON, LINE);
    const struct gmpls_layer *layer = sim_node(stranger.sim, "pa")->config.layer;
    struct rsvp_message path = stranger_path(&stranger, 1, "c");
    struct rsvp_token_bucket bucket = rsvp_whole_channel(layer);
    struct buffer body = {0};
    bucket.peak_rate = INFINITY;
    rsvp_traffic_put(&path, RSVP_SENDER_TSPEC, layer, &bucket, &body);
    path.label_request.payload = RSVP_GPID_UNKNOWN;
    ask(&stranger, path);
    CHECK_INT(stranger.source.heard_count[RSVP_RESV], 1);
    stranger_tear(&stranger, path);
    buffer_free(&body);
    stranger_close(&stranger);
}

TEST(other_stacks, a_reservation_is_confirmed_only_if_that_is_asked_for)
{
    struct stranger stranger;
    stranger_open(&stranger, "confirmation", ASON, LINE);
    stranger.destination.is_played = true;
    struct rsvp_message path = stranger_path(&stranger, 1, "c");
    ask(&stranger, path);
    struct rsvp_message resv = stranger_answer(&stranger, RSVP_RESV);
    answer(&stranger, resv);
    CHECK_INT(stranger.destination.heard_count[RSVP_RESV_CONF], 0);
    resv = stranger_answer(&stranger, RSVP_RESV);
    resv.c_type[RSVP_RESV_CONFIRM] = RSVP_C_BASIC;
    resv.confirm_address = sim_address(stranger.sim, "pb");
    answer(&stranger, resv);
    struct rsvp_message confirmation = stranger_heard(&stranger.destination, RSVP_RESV_CONF);
    CHECK_INT(confirmation.confirm_address, sim_address(stranger.sim, "pb"));
    CHECK_INT(confirmation.error.node, sim_address(stranger.sim, "t2"));
    CHECK_INT(confirmation.error.code, 0);
    stranger_tear(&stranger, path);
    stranger_close(&stranger);
}

TEST(other_stacks, a_destination_without_hello_or_lmp_is_tried_again_after_a_silence)
{
    struct stranger stranger;
    stranger_open(&stranger, "silent-destination", ASON, BY_HAND);
    stranger.destination.is_played = true;
    ask(&stranger, stranger_path(&stranger, 1, "c"));
    sim_run(stranger.sim, SECONDS(120));
    CHECK_INT(stranger.source.heard_count[RSVP_PATH_ERR], 1);
    struct rsvp_message path = stranger_path(&stranger, 2, "d");
    ask(&stranger, path);
    answer(&stranger, stranger_answer(&stranger, RSVP_RESV));
    CHECK_INT(stranger.source.heard_count[RSVP_RESV], 1);
    stranger_tear(&stranger, path);
    stranger_close(&stranger);
}

TEST(other_stacks, a_second_call_on_a_channel_is_refused_and_the_first_stays)
{
    struct stranger stranger;
    stranger_open(&stranger, "channel-twice", ASON, LINE);
    struct rsvp_message first = stranger_path(&stranger, 1, "c");
    ask(&stranger, first);
    struct rsvp_message second = stranger_path(&stranger, 2, NULL);
    second.upstream_label = first.upstream_label;
    second.c_type[RSVP_LABEL_SET] = 0;
    ask(&stranger, second);
    CHECK_INT(stranger_heard(&stranger.source, RSVP_PATH_ERR).error.value, RSVP_UNACCEPTABLE_LABEL);
    CHECK(call_find(sim_node(stranger.sim, "pb"), "c"));
    CHECK_INT(stranger_calls_at(&stranger, "pb"), 1);
    stranger_tear(&stranger, stranger_path(&stranger, 1, "c"));
    stranger_close(&stranger);
}

TEST(other_stacks, a_client_cannot_call_in_the_name_of_another)
{
    struct stranger stranger;
    stranger_open(&stranger, "other-sender", OVERLAY, LINE);
    struct rsvp_message path = stranger_path(&stranger, 1, "c");
    path.sender.address = sim_address(stranger.sim, "t2");
    ask(&stranger, path);
    struct rsvp_message refusal = stranger_heard(&stranger.source, RSVP_PATH_ERR);
    CHECK_INT(refusal.error.code, RSVP_POLICY_FAILURE);
    CHECK_INT(refusal.error.value, RSVP_UNAUTHORIZED_SENDER);
    CHECK_INT(stranger_calls_at(&stranger, "t1"), 0);
    stranger_close(&stranger);
}

TEST(other_stacks, a_label_binds_after_a_hop_that_names_the_node_by_its_ipcc)
{
    struct stranger stranger;
    stranger_open(&stranger, "label-after-ipcc", OVERLAY, "pa-t1 t1-t2{'channels':4} t2-pb");
    struct sim *sim = stranger.sim;
    const struct lab_end *ends = sim_link(sim, "pa", "t1")->ends;
    uint32_t label = sim_node(sim, "t1")->config.layer->label(1) + 1;
    const struct rsvp_subobject hops[] = {
        {.type = RSVP_SUB_IPV4, .address = ends[strcmp(ends[0].node->name, "t1") != 0].address},
        {.type = RSVP_SUB_LABEL, .value = label},
        {.type = RSVP_SUB_IPV4, .address = sim_address(sim, "t2")},
    };
    struct buffer route = {0};
    for (size_t i = 0; i < ARRAY_SIZE(hops); i++)
        rsvp_route_put(&route, hops[i]);
    struct rsvp_message path = stranger_path(&stranger, 1, "c");
    path.c_type[RSVP_EXPLICIT_ROUTE] = RSVP_C_BASIC;
    path.explicit_route = buffer_cursor(&route);
    ask(&stranger, path);
    const struct te_link *onward =
        te_link_find(sim_node(sim, "t1"), way_out(sim, "t1", "t2").value);
    CHECK(te_link_channel(onward, 2)->call);
    stranger_tear(&stranger, path);
    buffer_free(&route);
    stranger_close(&stranger);
}
