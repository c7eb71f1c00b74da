/* The `ted` view. */
#include "nodes/core/request.h"
#include "nodes/te/ted.h"

static json_t *show_words(const uint32_t *words, size_t count)
{
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(array, json_integer(words[i]));
    return array;
}

static json_t *show_members(const struct ted *ted, const struct ted_router *router)
{
    json_t *members = json_array();
    for (const struct ted_member *member = NULL;
         router->is_logical && (member = ted_next_member(ted, member));)
        if (member->router == router->address)
            json_array_append_new(members, json_node(member->address));
    return members;
}

static json_t *show_router(const struct ted *ted, const struct ted_router *router)
{
    return json_pack("{s:o, s:o, s:b, s:b, s:b, s:o}", "router", json_node(router->address),
                     "address", ipv4_json(router->address), "converts", router->converts, "p_node",
                     router->is_p_node, "logical", router->is_logical, "hides",
                     show_members(ted, router));
}

static json_t *show_link(const struct ted_link *link)
{
    return json_pack("{s:o, s:I, s:o, s:I, s:I, s:s, s:o, s:o}", "router", json_node(link->router),
                     "local_id", (json_int_t)link->local_id, "neighbor", json_node(link->neighbor),
                     "remote_id", (json_int_t)link->remote_id, "metric", (json_int_t)link->metric,
                     "switching", gmpls_switching_name(link->switching), "srlg",
                     show_words(link->srlgs, link->srlg_count), "free",
                     channel_set_json(&link->free));
}

static json_t *show_endpoint(const struct ted_endpoint *endpoint)
{
    return json_pack(
        "{s:o, s:o, s:o, s:s, s:b, s:b, s:o, s:I}", "endpoint", json_node(endpoint->address),
        "address", ipv4_json(endpoint->address), "router", json_node(endpoint->router), "switching",
        gmpls_switching_name(endpoint->switching), "gateway", endpoint->is_gateway, "external",
        endpoint->external, "as", endpoint->as ? json_integer(endpoint->as) : json_null(),
        "as_hops", (json_int_t)endpoint->as_hops);
}

static json_t *show_exit(const struct ted_exit *way_out)
{
    return json_pack("{s:o, s:o, s:o}", "endpoint", json_node(way_out->address), "neighbor",
                     json_node(way_out->neighbor), "as_path",
                     show_words(way_out->as_path, way_out->as_path_length));
}

json_t *ted_show(const struct ted *ted)
{
    json_t *routers = json_array(), *links = json_array();
    json_t *endpoints = json_array(), *exits = json_array();
    for (const struct ted_router *router = NULL; (router = ted_next_router(ted, router));)
        json_array_append_new(routers, show_router(ted, router));
    for (const struct ted_link *link = NULL; (link = ted_next_link(ted, 0, link));)
        json_array_append_new(links, show_link(link));
    for (const struct ted_endpoint *end = NULL; (end = ted_next_endpoint(ted, 0, end));)
        json_array_append_new(endpoints, show_endpoint(end));
    for (const struct ted_exit *way_out = NULL; (way_out = ted_next_exit(ted, 0, way_out));)
        json_array_append_new(exits, show_exit(way_out));
    return json_pack("{s:o, s:o, s:o, s:o}", "routers", routers, "links", links, "endpoints",
                     endpoints, "exits", exits);
}
