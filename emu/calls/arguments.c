#include "emu/calls/arguments.h"

#include "emu/calls/course.h"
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
    struct failure failure;
    json_t *course =
        call_course_read(request->supervisor->lab, request->arguments,
                         (const struct lab_node *[]){ends[0]->node, destination}, &failure);
    if (!course) {
        lab_request_fail(request, NULL, failure.status, "%s", failure.text);
        return NULL;
    }
    json_t *message = json_pack("{s:s, s:s, s:o}", "command", "call.add", "name", name,
                                "destination", ipv4_json(destination->address));
    json_object_update_new(message, course);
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
