#include "ovs-glue/ovsdb.h"

#include "lib/json.h"
#include "ovs-glue/jsonrpc.h"

#include <stdio.h>

enum {
    CONFIGURATION_NUMBER = 1, /* the switch copies next_cfg to cur_cfg once it has obeyed */
};

static const char *const port_types[] = {
    [OVSDB_DEVICE] = "system",
    [OVSDB_TAP] = "tap",
    [OVSDB_LOCAL] = "internal",
    [OVSDB_PATCH] = "patch",
};

static const char *const switch_settings[][2] = {
    /* Only the outermost tag is parsed, so a client's own tags are payload. */
    {"vlan-limit", "1"},
    {"n-handler-threads", "1"},
    {"n-revalidator-threads", "1"},
    /* An idle lab stays idle: nobody reads statistics, and cached flows need not expire soon. */
    {"stats-update-interval", "86400000"},
    {"max-idle", "60000"},
    {"max-revalidator", "10000"},
};

/* Adds the operation, and returns a reference to the new row. */
static json_t *insert(json_t *operations, const char *table, json_t *row)
{
    char name[32];
    snprintf(name, sizeof name, "row%zu", json_array_size(operations));
    json_array_append_new(operations, json_pack("{ssssssso}", "op", "insert", "table", table,
                                                "uuid-name", name, "row", row));
    return json_pack("[ss]", "named-uuid", name);
}

void ovsdb_plan_port(struct ovsdb_plan *plan, const char *bridge, const struct ovsdb_port *port)
{
    if (!plan->bridges)
        *plan = (struct ovsdb_plan){.bridges = json_object(), .inserts = json_array()};
    if (!json_object_get(plan->bridges, bridge))
        json_object_set_new(plan->bridges, bridge, json_array());

    json_t *row = json_pack("{ssss}", "name", port->name, "type", port_types[port->type]);
    if (port->type == OVSDB_LOCAL)
        json_object_set_new(row, "mtu_request", json_integer(port->mtu));
    else
        json_object_set_new(row, "ofport_request", json_integer(port->number));
    if (port->peer)
        json_object_set_new(row, "options", json_pack("[s[[ss]]]", "map", "peer", port->peer));
    json_t *interface = insert(plan->inserts, "Interface", row);
    row = json_pack("{ssso}", "name", port->name, "interfaces", interface);
    json_array_append_new(json_object_get(plan->bridges, bridge),
                          insert(plan->inserts, "Port", row));
}

void ovsdb_plan_free(struct ovsdb_plan *plan)
{
    json_decref(plan->bridges);
    json_decref(plan->inserts);
    *plan = (struct ovsdb_plan){0};
}

static json_t *bridge_row(const char *name, json_t *ports)
{
    json_t *settings = json_pack("[s[[ss][ss]]]", "map", "disable-in-band", "true",
                                 "controller-queue-size", "512");
    return json_pack("{sssssssos[sO]}", "name", name, "datapath_type", "netdev", "fail_mode",
                     "secure", "other_config", settings, "ports", "set", ports);
}

json_t *ovsdb_populate(const struct ovsdb_plan *plan, bool offload)
{
    json_t *operations = json_array(), *bridges = json_array(), *settings = json_array(), *ports;
    json_array_extend(operations, plan->inserts);
    const char *name;
    json_object_foreach(plan->bridges, name, ports) {
        json_array_append_new(bridges, insert(operations, "Bridge", bridge_row(name, ports)));
    }
    for (size_t i = 0; i < ARRAY_SIZE(switch_settings); i++)
        json_array_append_new(settings,
                              json_pack("[ss]", switch_settings[i][0], switch_settings[i][1]));
    if (offload)
        json_array_append_new(settings, json_pack("[ss]", "userspace-tso-enable", "true"));
    json_decref(insert(operations, "Open_vSwitch",
                       json_pack("{s[so]s[so]si}", "bridges", "set", bridges, "other_config", "map",
                                 settings, "next_cfg", CONFIGURATION_NUMBER)));
    return operations;
}

json_t *ovsdb_await_switch(unsigned timeout_ms)
{
    json_t *wait = json_pack("{sssssis[]s[s]sss[{si}]}", "op", "wait", "table", "Open_vSwitch",
                             "timeout", (int)timeout_ms, "where", "columns", "cur_cfg", "until",
                             "==", "rows", "cur_cfg", CONFIGURATION_NUMBER);
    json_t *select = json_pack("{sssss[[ss[s[]]]]s[s]}", "op", "select", "table", "Interface",
                               "where", "error", "!=", "set", "columns", "error");
    return json_pack("[oo]", wait, select);
}

const char *ovsdb_find_error(const json_t *results, const char **details)
{
    *details = "";
    for (size_t i = 0; i < json_array_size(results); i++) {
        const json_t *result = json_array_get(results, i);
        if (!json_get_string(result, "error"))
            continue;
        if (json_get_string(result, "details"))
            *details = json_get_string(result, "details");
        return json_get_string(result, "error");
    }
    return NULL;
}

const char *ovsdb_find_refused_port(const json_t *results)
{
    const json_t *rows = json_object_get(json_array_get(results, 1), "rows");
    return json_get_string(json_array_get(rows, 0), "error");
}

json_t *ovsdb_transact(const char *path, json_t *operations, struct failure *failure)
{
    json_array_insert_new(operations, 0, json_string("Open_vSwitch"));
    return jsonrpc_call(path, "transact", operations, failure);
}
