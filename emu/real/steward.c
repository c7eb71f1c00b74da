#include "emu/real/steward.h"

#include "emu/lab/equipment.h"
#include "emu/real/isolation.h"
#include "emu/real/plant.h"
#include "emu/real/transponders.h"
#include "lib/files.h"
#include "lib/json.h"
#include "lib/netlink.h"

#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    CALL_PREFIX_LENGTH = 31
};

struct steward {
    struct real_node *process;
    char *equipment, *requests; /* paths */
    int pipe;                   /* the end of `requests` that is written to, or -1 */
    uint32_t *addresses;        /* by terminal; 0 where it has given none */
    json_t *answers;
    struct event *answers_due;
};

/* The node's network */

typedef void network_change(struct steward *steward, struct netlink *netlink, const json_t *how);

static bool change_network(struct steward *steward, network_change *change, const json_t *how,
                           struct failure *failure)
{
    const struct real_node *process = steward->process;
    struct netlink *netlink =
        namespace_enter(process->namespace, failure) ? netlink_open(failure) : NULL;
    if (netlink)
        change(steward, netlink, how);
    bool ok = netlink && netlink_commit(netlink, failure);
    if (netlink)
        netlink_close(netlink);
    return namespace_enter(process->real->home, failure) && ok;
}

/* A neighbour's RSVP_HOP has its node address, so that is where a program may send its answers. */
static void set_routes(struct steward *steward, struct netlink *netlink, const json_t *present)
{
    const struct lab_node *node = steward->process->node;
    for (size_t i = 0; i < node->end_count; i++) {
        const struct lab_end *end = node->ends[i];
        const struct netlink_route route = {.prefix = end->far->node->address,
                                            .length = 32,
                                            .interface = if_nametoindex(end->interface),
                                            .next_hop = end->far->address,
                                            .metric = end->interface_id};
        if (end->link->is_manual)
            netlink_set_route(netlink, &route, json_is_true(present));
    }
}

/* `call.attach` replaces the terminal's address. `call.detach` removes it, unless it is another's.
 */
static void set_address(struct steward *steward, struct netlink *netlink, const json_t *request)
{
    size_t terminal = json_get_u32(request, "terminal");
    uint32_t index = if_nametoindex(steward->process->node->terminals[terminal].interface);
    uint32_t address = json_get_ipv4(request, "address"), old = steward->addresses[terminal];
    uint32_t peer = json_get_ipv4(request, "peer_address");
    if (peer ? old == address : old != address)
        return;
    if (old) {
        netlink_set_neighbor(netlink, index, old ^ 1, NULL);
        netlink_set_address(netlink, index, old, CALL_PREFIX_LENGTH, false);
    }
    steward->addresses[terminal] = peer ? address : 0;
    if (!peer)
        return;
    netlink_set_mac(netlink, index, mac_of(address).bytes);
    netlink_set_address(netlink, index, address, CALL_PREFIX_LENGTH, true);
    netlink_set_neighbor(netlink, index, peer, mac_of(peer).bytes);
}

/* Requests */

static bool tell_program(struct steward *steward, const json_t *request, struct failure *failure)
{
    const char *name = json_get_string(request, "name");
    const char *destination = json_get_string(request, "destination");
    char *line =
        destination ? xasprintf("add %s %s\n", name, destination) : xasprintf("del %s\n", name);
    if (steward->pipe < 0)
        steward->pipe = open(steward->requests, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
    bool ok = steward->pipe >= 0 && write(steward->pipe, line, strlen(line)) > 0;
    free(line);
    if (ok)
        return true;
    return fail(failure, EXIT_REFUSED, "%s",
                steward->process->pid
                    ? "it runs a program of your own, which does not read the pipe that "
                      "ASONLAB_EQUIPMENT names as \"requests\". Have the program place the call"
                    : "its program is not running");
}

static void give_answers(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct steward *steward = context;
    const struct lab_backend_options *options = &steward->process->real->network.options;
    json_t *answers = steward->answers, *answer;
    size_t i;
    steward->answers = json_array();
    json_array_foreach(answers, i, answer)
        options->handler->message(options->context, steward->process->node, answer);
    json_decref(answers);
}

static struct steward *steward_of(struct real_node *process)
{
    if (process->steward)
        return process->steward;
    struct steward *steward = process->steward = xcalloc(1, sizeof *steward);
    *steward = (struct steward){
        .process = process,
        .equipment = xasprintf(ISOLATION_SCRATCH "/node%zu.json", process->node->index),
        .requests = xasprintf(ISOLATION_SCRATCH "/node%zu.requests", process->node->index),
        .pipe = -1,
        .addresses = xcalloc(process->node->terminal_count + 1, sizeof *steward->addresses),
        .answers = json_array(),
        .answers_due = event_new(process->real->network.options.base, -1, 0, give_answers, steward),
    };
    return steward;
}

void steward_ask(struct real_node *process, json_t *request)
{
    struct steward *steward = steward_of(process);
    const json_t *terminal = json_object_get(request, "terminal");
    struct failure failure;
    json_t *answer = json_pack("{s:O}", "id", json_object_get(request, "id"));
    if (!(terminal ? change_network(steward, set_address, request, &failure)
                   : tell_program(steward, request, &failure)))
        json_object_set_new(answer, "error", json_pack("{s:s}", "reason", failure.text));
    else if (terminal)
        json_object_set_new(
            answer, "result",
            json_pack("{s:s}", "interface",
                      process->node->terminals[json_integer_value(terminal)].interface));
    json_array_append_new(steward->answers, answer);
    event_active(steward->answers_due, EV_TIMEOUT, 0);
    json_decref(request);
}

/* The start */

static bool write_equipment(const struct steward *steward, const json_t *config,
                            struct failure *failure)
{
    const struct real_node *process = steward->process;
    json_t *equipment = equipment_json(process->real->network.options.lab, process->node);
    json_t *bridge = wiring_switch_config(process->real->wiring, process->node);
    json_object_set(equipment, "restarts", json_object_get(config, "restarts"));
    if (bridge)
        json_object_set_new(equipment, "switch", bridge);
    if (process->node->role == ROLE_P)
        json_object_set_new(equipment, "requests", json_string(steward->requests));
    bool ok = json_dump_file(equipment, steward->equipment, JSON_INDENT(1)) == 0;
    json_decref(equipment);
    return ok || fail_errno(failure, EXIT_MACHINE, "cannot write the equipment of node %s",
                            process->node->name);
}

/* A new one for each process, so that it holds no request that the last has left unread. */
static bool make_pipe(struct steward *steward, struct failure *failure)
{
    if (steward->pipe >= 0)
        close(steward->pipe);
    steward->pipe = -1;
    unlink(steward->requests);
    return mkfifo(steward->requests, S_IRUSR | S_IWUSR) == 0 ||
           fail_errno(failure, EXIT_MACHINE, "cannot make a pipe for node %s",
                      steward->process->node->name);
}

static bool install(struct steward *steward, bool present, struct failure *failure)
{
    const struct real_node *process = steward->process;
    return change_network(steward, set_routes, json_boolean(present), failure) &&
           transponders_install(process->real->wiring, process->node, present, failure);
}

const char *steward_prepare(struct real_node *process, const json_t *config,
                            struct failure *failure)
{
    struct steward *steward = steward_of(process);
    bool is_installed = process->is_ours || json_get_u32(config, "restarts");
    return write_equipment(steward, config, failure) && make_pipe(steward, failure) &&
                   (is_installed || install(steward, true, failure))
               ? steward->equipment
               : NULL;
}

bool steward_withdraw(struct real_node *process, struct failure *failure)
{
    return install(steward_of(process), false, failure);
}
