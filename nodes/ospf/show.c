#include "nodes/ospf/instance.h"

/* What an LSA says, in a few words. `trace -v` has every field. */
static json_t *summarise(const struct lsa *lsa)
{
    json_t *fields = json_object();
    ospf_lsa_describe_body(&lsa->header.key, lsa_body(lsa), fields);
    const json_t *link = json_object_get(fields, "link");
    const json_t *node = json_object_get(fields, "node_attribute");
    json_t *summary;
    if (json_object_get(fields, "links"))
        summary = json_sprintf("links: %zu", json_array_size(json_object_get(fields, "links")));
    else if (json_get_string(link, "link_id"))
        summary = json_sprintf("link to @%s", json_get_string(link, "link_id"));
    else if (node)
        summary =
            json_sprintf("end points: %zu", json_array_size(json_object_get(node, "endpoints")));
    else if (json_object_get(fields, "router_address"))
        summary = json_string("router address");
    else if (json_get_string(fields, "mask"))
        summary = json_sprintf("mask %s", json_get_string(fields, "mask"));
    else
        summary = json_string("");
    json_decref(fields);
    return summary;
}

json_t *ospf_show_lsdb(void *engine)
{
    const struct ospf *ospf = engine;
    json_t *rows = json_array();
    struct lsdb_walk walk = {0};
    for (const struct lsa *lsa; (lsa = ospf_lsdb_next(&ospf->lsdb, &walk));) {
        struct ospf_lsa_header header = ospf_aged_header(ospf, lsa);
        json_t *row =
            json_pack("{s:o}", "origin", json_sprintf("@%s", IPV4_TEXT(header.key.router)));
        ospf_lsa_describe_header(&header, row);
        json_object_set_new(row, "summary", summarise(lsa));
        json_array_append_new(rows, row);
    }
    return rows;
}

json_t *ospf_show_neighbors(void *engine)
{
    const struct ospf *ospf = engine;
    json_t *rows = json_array();
    INTERFACE_FOREACH(interface, ospf) {
        const struct ospf_neighbor *neighbor = &interface->neighbor;
        json_array_append_new(rows, json_pack("{s:s, s:o, s:s, s:s}", "protocol", "ospf",
                                              "neighbor", json_node(neighbor->router), "interface",
                                              interface->link->name, "state",
                                              ospf_neighbor_state_names[neighbor->state]));
    }
    return rows;
}
