#include "emu/calls/arguments.h"

#include "lib/json.h"

#include <string.h>

static const char *const passed_on[] = {"egress_channel", "phases", "protect", "restore"};

static struct node_process *read_end(struct lab_request *request, const char *key)
{
    struct node_process *process = lab_request_node(request, key);
    if (!process || process->node->role == ROLE_P)
        return process;
    lab_request_fail(request, NULL, EXIT_USAGE,
                     "%s cannot be a call's %s: its role is '%s', and calls join nodes of role 'p'",
                     process->node->name, key, role_names[process->node->role]);
    return NULL;
}

/* A lightpath is routed by AS, and reaches its destination's anyway. */
json_t *call_arguments_read_via(struct lab_request *request, const struct lab_domain *last)
{
    json_t *via = json_array(), *name;
    size_t i;
    json_array_foreach(json_object_get(request->arguments, "via"), i, name) {
        const struct node_process *process =
            lab_request_node_named(request, json_string_value(name));
        if (!process) {
            json_decref(via);
            return NULL;
        }
        if (last->model == MODEL_OBGP && process->node->domain == last)
            continue;
        json_array_append_new(via,
                              json_pack("{s:o, s:I}", "address", ipv4_json(process->node->address),
                                        "as", (json_int_t)process->node->domain->as));
    }
    return via;
}

json_t *call_arguments_read(struct lab_request *request, struct node_process *ends[2])
{
    const char *name = json_get_string(request->arguments, "name");
    if (!lab_name_is_valid(name)) {
        lab_request_fail(request, NULL, EXIT_USAGE, "'%s' cannot name a call: " LAB_NAME_RULE,
                         name ? name : "");
        return NULL;
    }
    if (!(ends[0] = read_end(request, "source")) || !(ends[1] = read_end(request, "destination")))
        return NULL;
    const struct lab_node *destination = ends[1]->node;
    if (ends[0] == ends[1]) {
        lab_request_fail(request, NULL, EXIT_USAGE, "%s cannot call itself", destination->name);
        return NULL;
    }
    json_t *via = call_arguments_read_via(request, destination->domain);
    if (!via)
        return NULL;
    json_t *message = json_pack("{s:s, s:s, s:o, s:o}", "command", "call.add", "name", name,
                                "destination", ipv4_json(destination->address), "via", via);
    for (size_t i = 0; i < ARRAY_SIZE(passed_on); i++) {
        json_t *value = json_object_get(request->arguments, passed_on[i]);
        if (value)
            json_object_set(message, passed_on[i], value);
    }
    return message;
}

const char *call_arguments_obstacle(const struct lab_node *source,
                                    const struct lab_node *destination)
{
    if ((source->domain->model == MODEL_OBGP) != (destination->domain->model == MODEL_OBGP))
        return "a call cannot join an obgp domain and a domain of another model";
    return NULL;
}
