/* The PONNI codec, against bytes that were worked out from docs/reference/ponni-formats.md. */
#include "lib/ipv4.h"
#include "lib/json.h"
#include "lib/wire/ponni/dissect.h"
#include "lib/wire/ponni/groups.h"
#include "lib/wire/ponni/service.h"
#include "tests/support/test.h"

#define NODE_ID "0c64 fd10000000000000 00000000 0a010003"

static const struct ponni_subnetwork_id alps = {12, UINT64_C(0xfd10) << 48};

static struct cursor value_of(const struct buffer *group, uint16_t type)
{
    struct cursor value;
    REQUIRE(ponni_group_find(buffer_cursor(group), type, &value));
    return value;
}

TEST(ponni_wire, ids_have_the_sizes_and_fields_of_the_paper)
{
    struct ponni_node_id id = ponni_node_id_make(alps, IPV4(10, 1, 0, 3));
    CHECK_INT(sizeof id, 18);
    CHECK_TEXT(ponni_node_format(&id).text, "12:100:fd10::a01:3");
    CHECK_TEXT(ponni_subnetwork_format(ponni_node_subnetwork(&id, 8)).text, "fd00::/8");
    CHECK_INT(ponni_node_handle(&id), IPV4(10, 1, 0, 3));
    id.child_level = 16;
    CHECK_INT(ponni_node_handle(&id) >> 28, 0xf);

    struct ponni_subnetwork_id parsed;
    CHECK(ponni_subnetwork_parse("fd1f::/12", &parsed) && ponni_subnetwork_equal(parsed, alps));
    CHECK(!ponni_subnetwork_parse("fd10::/65", &parsed));
    CHECK(!ponni_subnetwork_parse("fd10::", &parsed));
    CHECK(!ponni_subnetwork_parse("alps/12", &parsed));
}

TEST(ponni_wire, a_hello_with_its_hierarchy)
{
    struct buffer groups = {0}, bytes = {0};
    struct ponni_node_id sender = ponni_node_id_make(alps, IPV4(10, 1, 0, 3)), logical = sender;
    logical.level = 8;
    logical.child_level = 12;
    ponni_ancestor_write(&groups,
                         &(struct ponni_ancestor){ponni_node_subnetwork(&sender, 8), logical});
    struct ponni_packet packet = {.type = PONNI_HELLO,
                                  .hello = {sender, true, 15, 0, 1, 2, 3, 4},
                                  .groups = buffer_cursor(&groups)};
    ponni_packet_write(&bytes, &packet);

    struct ponni_ancestor ancestor;
    struct cursor value;
    REQUIRE(ponni_packet_read(buffer_cursor(&bytes), &packet) == NULL);
    CHECK(packet.hello.answer_wanted && packet.hello.heard_revision == 4);
    CHECK(ponni_group_find(packet.groups, PONNI_GROUP_HIERARCHY, &value) &&
          ponni_ancestor_read(value, &ancestor) && ponni_node_equal(&ancestor.node, &logical));
    CHECK_WRITTEN(&bytes,
                  "0001 0050 01000000" NODE_ID "8000 000f 0000"
                  "00000001 00000002 00000003 00000004"
                  "0021 001f 08 fd00000000000000 080c fd10000000000000 00000000 0a010003 00");
    buffer_free(&groups);
}

static struct ponni_link sample_link(void)
{
    struct ponni_link link = {
        .peer = ponni_node_id_make(alps, IPV4(10, 1, 0, 3)),
        .remote_address = IPV4(10, 1, 0, 3),
        .remote_port = 7,
        .fibres = 1,
        .channel_bandwidth = 2,
        .bidirectional = true,
        .metric = 5,
        .switching = 150,
        .encoding = 8,
        .protection = 2,
        .srlg_count = 2,
        .srlgs = {17, 18},
    };
    channel_set_add(&link.free, 1);
    channel_set_add(&link.free, 34);
    return link;
}

TEST(ponni_wire, a_link_has_every_attribute_of_section_2_2)
{
    struct ponni_link link = sample_link(), read;
    struct buffer bytes = {0}, again = {0};
    ponni_link_write(&bytes, &link);
    REQUIRE(ponni_link_read(value_of(&bytes, PONNI_GROUP_LINK), &read));
    ponni_link_write(&again, &read);
    const char *hex = "0120 005c" NODE_ID "0001 0a010003 00000007"
                      "0080 0010 40000000 80000000 40000000  0081 0005 02000000  0082 0008 00000005"
                      "0083 0006 96080000  0084 0005 02000000  0085 000c 00000011 00000012";
    CHECK_WRITTEN(&bytes, hex);
    CHECK_WRITTEN(&again, hex);
}

TEST(ponni_wire, the_checksum_covers_all_of_a_potse_but_its_lifetime)
{
    struct buffer body = {0};
    ponni_nodal_write(&body, &(struct ponni_nodal){IPV4(10, 1, 0, 3), 9, true, true, {0}});
    struct potse potse = {{ponni_node_id_make(alps, IPV4(10, 1, 0, 3)), POTSE_NODAL, 1},
                          .sequence = 2,
                          .lifetime = 900,
                          .body = buffer_cursor(&body)};
    potse.checksum = potse_checksum(&potse);
    struct potse_writer writer = {0};
    potse_append(&writer, &potse);
    CHECK_WRITTEN(&writer.groups, "003f 0038" NODE_ID "0000  0040 0020 0001 0000 00000001 00000002"
                                  "d851 0384  0061 000c 0a010003 09c0 0000");
    potse.lifetime--;
    CHECK_INT(potse_checksum(&potse), potse.checksum);
    potse.key.origin.level++;
    CHECK(potse_checksum(&potse) != potse.checksum);
    buffer_free(&body);
}

TEST(ponni_wire, the_more_recent_instance)
{
    struct potse live = {.sequence = 5, .checksum = 9, .lifetime = 10};
    CHECK_INT(potse_compare(&live, &(struct potse){.sequence = 5, .checksum = 9, .lifetime = 800}),
              0);
    CHECK(potse_compare(&live, &(struct potse){.sequence = 5, .checksum = 8, .lifetime = 10}) > 0);
    CHECK(potse_compare(&live, &(struct potse){.sequence = 5}) < 0);
    CHECK(potse_compare(&live, &(struct potse){.sequence = 4}) > 0);
    CHECK(potse_compare(&live, &(struct potse){.sequence = UINT32_MAX, .lifetime = 1}) < 0);
}

/* A POTSP with one of each group. */
static struct buffer sample_potsp(void)
{
    struct buffer body = {0}, service = {0}, bytes = {0};
    struct ponni_link link = sample_link();
    json_t *entry = test_json("{'type': 'mpls', 'prefix': '147.83.2.0/24', 'label': '0.30'}");
    struct failure failure;
    REQUIRE(poar_service_write(&service, entry, IPV4(10, 1, 0, 9), &failure));
    ponni_nodal_write(&body, &(struct ponni_nodal){.address = 1, .name = cursor_over("alps", 4)});
    ponni_link_write(&body, &link);
    ponni_client_write(
        &body, &(struct ted_endpoint){.address = 2, .router = 1, .as = 64512, .external = true});
    ponni_members_write(&body, &(struct ponni_members){IPV4(10, 1, 0, 1), 3});
    ponni_scoped_write(&body, &(struct ponni_scoped){3, 8, buffer_cursor(&service)});
    struct potse potse = {{link.peer, POTSE_LINK, 1}, .lifetime = 1, .body = buffer_cursor(&body)};
    potse.checksum = potse_checksum(&potse);
    struct potse_writer writer = {0};
    potse_append(&writer, &potse);
    ponni_packet_write(&bytes, &(struct ponni_packet){.type = PONNI_POTSP,
                                                      .groups = buffer_cursor(&writer.groups)});
    json_decref(entry);
    buffer_free(&body);
    buffer_free(&service);
    buffer_free(&writer.groups);
    return bytes;
}

TEST(ponni_wire, the_dissector_shows_every_group)
{
    struct buffer bytes = sample_potsp(), summary = {0};
    struct dissection result = {.fields = json_object(), .summary = &summary};
    ponni_dissect(buffer_cursor(&bytes), &result);
    CHECK(!result.problem && !result.bad_checksum);
    CHECK_TEXT(result.message, "POTSP");
    char *text = json_dumps(result.fields, 0);
    static const char *const parts[] = {"\"name\": \"alps\"", "\"free_channels\": [1, 34]",
                                        "\"srlg\": [17, 18]", "\"as\": 64512",
                                        "\"count\": 3",       "\"label\": \"0.30\""};
    for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
        CHECK_CONTAINS(text, parts[i]);
    free(text);
    json_decref(result.fields);
    buffer_free(&summary);
    buffer_free(&bytes);
}

TEST(ponni_wire, damage_to_a_potse_is_noticed)
{
    enum {
        BODY_OFFSET = 8 + 24 + 20
    };
    struct buffer bytes = sample_potsp();
    for (size_t i = 0; i < bytes.size * 8; i++) {
        struct dissection result = {.fields = json_object()};
        bytes.data[i / 8] ^= 1 << i % 8;
        ponni_dissect(buffer_cursor(&bytes), &result);
        bytes.data[i / 8] ^= 1 << i % 8;
        if (i / 8 >= BODY_OFFSET && !result.bad_checksum)
            FAIL("bit %zu went unnoticed", i);
        json_decref(result.fields);
    }
    struct ponni_packet packet;
    for (size_t size = 0; size < bytes.size; size++)
        CHECK(ponni_packet_read(cursor_over(bytes.data, size), &packet) != NULL);
    buffer_free(&bytes);
}

TEST(ponni_wire, a_bad_service_is_refused_with_the_cure)
{
    static const char *const cases[][2] = {
        {"7", "ospf, bgp, mpls, sdh or atm"},
        {"{'type': 'rip'}", "ospf, bgp, mpls, sdh or atm"},
        {"{'type': 'ospf', 'prefix': '192.0.2.0/33'}", "IPv4 address or prefix"},
        {"{'type': 'ospf', 'prefix': '192.0.2.1', 'as': 1}", "no key \"as\""},
        {"{'type': 'ospf', 'prefix': '192.0.2.1', 'scope': -1}", "scope"},
        {"{'type': 'bgp', 'prefix': '192.0.2.1'}", "\"as\" to be from 1"},
        {"{'type': 'mpls', 'prefix': '192.0.2.1', 'label': 1048576}", "\"label\""},
        {"{'type': 'mpls', 'prefix': '192.0.2.1', 'label': 0.5}", "in quotes"},
        {"{'type': 'sdh', 'prefix': '192.0.2.1', 'signal': 'VC-5'}", "VC-4"},
        {"{'type': 'atm', 'prefix': '192.0.2.1', 'atm_address': '47'}", "40 hexadecimal"},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct buffer out = {0};
        struct failure failure;
        json_t *list = test_json("[%s]", cases[i][0]);
        test_context("%s", cases[i][0]);
        if (CHECK(!poar_service_write(&out, json_array_get(list, 0), 1, &failure)))
            CHECK_CONTAINS(failure.text, cases[i][1]);
        CHECK_INT(out.size, 0);
        buffer_free(&out);
        json_decref(list);
    }
}
