/* The views `ponni`, `services` and `registrations`. */
#include "lib/wire/dissect.h"
#include "lib/wire/ponni/service.h"
#include "nodes/ponni/engine.h"

static json_t *show_leader(const struct subnetwork *subnetwork)
{
    return json_node(ponni_node_address(&subnetwork->leader));
}

/* A logical node goes by the name of its subnetwork. */
static json_t *show_origin(const struct ponni_origin *origin)
{
    struct ponni_nodal nodal;
    if (ponni_node_is_physical(&origin->id))
        return json_node(origin->address);
    if (ponni_origin_nodal(origin, &nodal) && nodal.name.left)
        return dissect_text(nodal.name);
    return json_string(
        ponni_subnetwork_format(ponni_node_subnetwork(&origin->id, origin->id.child_level)).text);
}

static void show_elements(json_t *rows, const struct ponni_origin *origin)
{
    ELEMENT_FOREACH(element, origin, 0)
        json_array_append_new(
            rows,
            json_pack("{s:o, s:i, s:s, s:I, s:I, s:s, s:b, s:b}", "origin", show_origin(origin),
                      "level", origin->id.level, "type", potse_type_name(element->type), "id",
                      (json_int_t)element->id, "sequence", (json_int_t)element->sequence, "node_id",
                      ponni_node_format(&origin->id).text, "logical",
                      !ponni_node_is_physical(&origin->id), "reachable", origin->reachable));
}

static json_t *show_port(const struct ponni_port *port)
{
    const char *kind = port->role->name;
    if (port->role == &ponni_peer_role && port->state >= PORT_ONE_WAY)
        kind =
            port->common_rank == 0 && ponni_node_is_physical(&port->upnode) ? "inside" : "outside";
    return json_pack("{s:s, s:o, s:s, s:s}", "interface", port->interface->name, "neighbor",
                     json_node(port->interface->neighbor), "kind", kind, "state",
                     ponni_port_state_names[port->state]);
}

static json_t *show_ponni(void *engine)
{
    const struct ponni *ponni = engine;
    json_t *subnetworks = json_array(), *ports = json_array(), *elements = json_array();
    for (size_t rank = 0; rank < ponni->subnetwork_count; rank++) {
        const struct subnetwork *subnetwork = &ponni->subnetworks[rank];
        json_array_append_new(subnetworks,
                              json_pack("{s:s, s:s, s:i, s:o}", "name", subnetwork->name, "id",
                                        ponni_subnetwork_format(subnetwork->id).text, "level",
                                        subnetwork->id.level, "leader", show_leader(subnetwork)));
        ORIGIN_FOREACH(origin, ponni)
            if (origin->rank == rank)
                show_elements(elements, origin);
    }
    for (size_t i = 0; i < ponni->port_count; i++)
        json_array_append_new(ports, show_port(&ponni->ports[i]));
    return json_pack("{s:o, s:o, s:o, s:o}", "leader",
                     ponni->subnetwork_count ? show_leader(&ponni->subnetworks[0]) : json_null(),
                     "subnetworks", subnetworks, "ports", ports, "elements", elements);
}

/* One row for each service, once, but for those that `except` registered or serves. */
static json_t *show_groups(struct buffer *scoped_groups, uint32_t except)
{
    json_t *rows = json_array(), *seen = json_object();
    struct cursor groups = buffer_cursor(scoped_groups), value;
    for (struct tlv group; ponni_group_next(&groups, &group);) {
        struct ponni_scoped scoped;
        struct poar_service service;
        const char *key = (const char *)group.whole.data;
        if (group.type != PONNI_GROUP_SCOPED || !ponni_scoped_read(group.value, &scoped) ||
            !ponni_group_find(scoped.groups, POAR_GROUP_SERVICE, &value) ||
            !poar_service_read(value, &service) || service.client == except ||
            scoped.server == except || json_object_getn(seen, key, group.whole.left))
            continue;
        json_object_setn_new_nocheck(seen, key, group.whole.left, json_true());
        json_t *row = json_pack("{s:o, s:o}", "client", json_node(service.client), "oxc",
                                json_node(scoped.server));
        json_object_update_new(row, poar_service_json(&service));
        json_array_append_new(rows, row);
    }
    json_decref(seen);
    buffer_free(scoped_groups);
    return rows;
}

static json_t *show_services(void *engine)
{
    const struct ponni *ponni = engine;
    struct buffer known = {0};
    ponni_server_known_services(ponni, &known);
    for (size_t i = 0; i < ponni->port_count; i++) {
        struct cursor queried = ponni_client_known_services(&ponni->ports[i]);
        buffer_put(&known, queried.data, queried.left);
    }
    return show_groups(&known, ponni->node->config.address);
}

static json_t *show_registrations(void *engine)
{
    struct buffer own = {0};
    ponni_server_own_services(engine, &own);
    return show_groups(&own, 0);
}

const struct view ponni_views[] = {
    {"ponni", show_ponni},
    {"services", show_services},
    {"registrations", show_registrations},
    {0},
};
