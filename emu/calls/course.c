#include "emu/calls/course.h"

#include "emu/lab/named_route.h"
#include "lib/json.h"

static json_t *hop_json(const struct lab_node *node)
{
    return json_pack("{s:o, s:I}", "address", ipv4_json(node->address), "as",
                     (json_int_t)node->domain->as);
}

json_t *call_course_read(const struct lab *lab, const json_t *arguments,
                         const struct lab_node *const ends[2], struct failure *failure)
{
    if (!lab_check_named_route(lab, arguments, ends, failure))
        return NULL;
    bool is_exact = json_object_get(arguments, "route");
    const char *key = is_exact ? "route" : "via";
    const json_t *names = json_object_get(arguments, key);
    const struct lab_domain *last = ends[1]->domain;
    json_t *hops = json_array();
    for (size_t i = 0; i < json_array_size(names); i++) {
        const struct lab_node *node =
            lab_find_node(lab, json_string_value(json_array_get(names, i)));
        /* A lightpath is routed by AS, and reaches its destination's anyway. */
        if (is_exact ? node->role != ROLE_P : last->model != MODEL_OBGP || node->domain != last)
            json_array_append_new(hops, hop_json(node));
    }
    return json_pack("{s:o, s:O*}", key, hops, "channel", json_object_get(arguments, "channel"));
}

json_t *call_course_of(const json_t *request)
{
    return json_pack("{s:O*, s:O*, s:O*}", "via", json_object_get(request, "via"), "route",
                     json_object_get(request, "route"), "channel",
                     json_object_get(request, "channel"));
}

bool call_course_is_strict(const json_t *course)
{
    return json_object_get(course, "route") || json_object_get(course, "channel");
}

void call_course_describe(const struct lab *lab, const json_t *course, json_t *view)
{
    size_t i;
    const json_t *hop;
    json_array_foreach(json_object_get(course, "route"), i, hop)
        json_append_to(view, "strict_route",
                       json_string(lab_find_address(lab, json_get_ipv4(hop, "address"))->name));
    if (json_object_get(course, "channel"))
        json_object_set(view, "strict_channel", json_object_get(course, "channel"));
}
