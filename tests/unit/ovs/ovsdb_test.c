#include "lib/json.h"
#include "ovs-glue/jsonrpc.h"
#include "ovs-glue/ovsdb.h"
#include "tests/support/test.h"

static size_t measure(const char *text)
{
    return jsonrpc_measure(cursor_over(text, strlen(text)));
}

TEST(ovsdb, messages_end_at_their_closing_brace)
{
    CHECK_INT(measure("{}{}"), 2);
    CHECK_INT(measure(" {\"a\":{\"b\":[{}]}}{"), 17);
    CHECK_INT(measure("{\"}\\\"}\":\"\\\\\"}x"), 13);
    CHECK_INT(measure("{\"a\":{}"), 0);
    CHECK_INT(measure("{\"a\\"), 0);
    CHECK_INT(measure(""), 0);
}

/* The row that a ["named-uuid", name] refers to. */
static const json_t *follow(const json_t *operations, const json_t *reference, const char *table)
{
    for (size_t i = 0; i < json_array_size(operations); i++) {
        const json_t *operation = json_array_get(operations, i);
        if (json_equal(json_object_get(operation, "uuid-name"), json_array_get(reference, 1))) {
            CHECK_TEXT(json_get_string(operation, "table"), table);
            return json_object_get(operation, "row");
        }
    }
    return NULL;
}

static const json_t *members(const json_t *row, const char *column)
{
    return json_array_get(json_object_get(row, column), 1);
}

TEST(ovsdb, a_plan_hangs_from_the_root_row)
{
    struct ovsdb_plan plan = {0};
    ovsdb_plan_port(&plan, "one", &(struct ovsdb_port){"eth", OVSDB_DEVICE, .number = 1});
    ovsdb_plan_port(&plan, "two", &(struct ovsdb_port){"b", OVSDB_PATCH, 5, .peer = "a"});
    ovsdb_plan_port(&plan, "one", &(struct ovsdb_port){"a", OVSDB_PATCH, 7, .peer = "b"});
    json_t *operations = ovsdb_populate(&plan, true);
    const json_t *last = json_array_get(operations, json_array_size(operations) - 1);
    CHECK_TEXT(json_get_string(last, "table"), "Open_vSwitch");
    const json_t *bridges = members(json_object_get(last, "row"), "bridges");
    CHECK_INT(json_array_size(bridges), 2);

    const json_t *bridge = follow(operations, json_array_get(bridges, 0), "Bridge");
    CHECK_TEXT(json_get_string(bridge, "name"), "one");
    CHECK_TEXT(json_get_string(bridge, "fail_mode"), "secure");
    CHECK_TEXT(json_get_string(bridge, "datapath_type"), "netdev");
    CHECK_INT(json_array_size(members(bridge, "ports")), 2);
    const json_t *port = follow(operations, json_array_get(members(bridge, "ports"), 1), "Port");
    json_t *expected = test_json("{'name': 'a', 'type': 'patch', 'ofport_request': 7,"
                                 " 'options': ['map', [['peer', 'b']]]}");
    CHECK(
        json_equal(follow(operations, json_object_get(port, "interfaces"), "Interface"), expected));
    json_decref(expected);
    json_decref(operations);
    ovsdb_plan_free(&plan);
}

TEST(ovsdb, errors_are_found_among_results)
{
    const char *details;
    json_t *refused = test_json("[{}, {'rows': [{'error': 'no such device'}]}]");
    json_t *failed = test_json("[{'uuid': []}, {'error': 'syntax', 'details': 'why'}, null]");
    json_t *fine = test_json("[{}, {'rows': []}]");
    CHECK(!ovsdb_find_error(refused, &details) && !*details);
    CHECK_TEXT(ovsdb_find_refused_port(refused), "no such device");
    CHECK_TEXT(ovsdb_find_error(failed, &details), "syntax");
    CHECK_TEXT(details, "why");
    CHECK(!ovsdb_find_refused_port(fine));
    json_decref(refused);
    json_decref(failed);
    json_decref(fine);
}
