/* Checks the arguments of `call add`, and puts them as the source must hear them. */
#include "emu/supervisor/calls.h"

#include "lib/json.h"

#include <string.h>

static const char *const passed_on[] = {"egress_channel", "phases", "protect", "restore"};

static struct member *read_end(struct order *order, const char *key)
{
    struct member *member = order_member(order, key);
    if (!member || member->node->role == ROLE_P)
        return member;
    order_fail(order, NULL, EXIT_USAGE,
               "%s cannot be a call's %s: its role is '%s', and calls join nodes of role 'p'",
               member->node->name, key, role_names[member->node->role]);
    return NULL;
}

static json_t *read_via(struct order *order)
{
    json_t *via = json_array(), *name;
    size_t i;
    json_array_foreach(json_object_get(order->arguments, "via"), i, name) {
        const struct member *member = order_member_named(order, json_string_value(name));
        if (!member) {
            json_decref(via);
            return NULL;
        }
        json_array_append_new(via,
                              json_pack("{s:o, s:I}", "address", ipv4_json(member->node->address),
                                        "as", (json_int_t)member->node->domain->as));
    }
    return via;
}

json_t *call_request_read(struct order *order, struct member *ends[2])
{
    const char *name = json_get_string(order->arguments, "name");
    if (!lab_name_is_valid(name)) {
        order_fail(order, NULL, EXIT_USAGE, "'%s' cannot name a call: " LAB_NAME_RULE,
                   name ? name : "");
        return NULL;
    }
    if (!(ends[0] = read_end(order, "source")) || !(ends[1] = read_end(order, "destination")))
        return NULL;
    const struct lab_node *destination = ends[1]->node;
    if (ends[0] == ends[1]) {
        order_fail(order, NULL, EXIT_USAGE, "%s cannot call itself", destination->name);
        return NULL;
    }
    json_t *via = read_via(order);
    if (!via)
        return NULL;
    json_t *request = json_pack(
        "{s:s, s:s, s:o, s:I, s:s, s:o}", "command", "call.add", "name", name, "destination",
        ipv4_json(destination->address), "destination_as", (json_int_t)destination->domain->as,
        "destination_model", model_names[destination->domain->model], "via", via);
    for (size_t i = 0; i < ARRAY_SIZE(passed_on); i++) {
        json_t *value = json_object_get(order->arguments, passed_on[i]);
        if (value)
            json_object_set(request, passed_on[i], value);
    }
    return request;
}
