/* Starts a supervisor, and follows it until its lab has converged. */
#include "emu/client/client.h"
#include "emu/real/real.h"
#include "emu/server/daemon.h"
#include "emu/virtual/virtual.h"
#include "lib/clock.h"
#include "lib/json.h"

#include <sys/socket.h>
#include <unistd.h>

/* The supervisor cannot see its own process id on the host, so it is the first thing it reads. */
static struct lab_client *fork_supervisor(struct daemon_plan *plan, struct failure *failure)
{
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0) {
        fail_errno(failure, EXIT_MACHINE, "cannot make a socket");
        return NULL;
    }
    plan->launcher = pair[1];
    plan->pid = plan->backend->fork(failure);
    if (plan->pid == 0) {
        close(pair[0]);
        daemon_main(plan);
    }
    close(pair[1]);
    if (plan->pid < 0) {
        daemon_offer_virtual(plan, failure);
        close(pair[0]);
        return NULL;
    }
    struct lab_client *client = client_create(plan->name, pair[0], plan->pid);
    client->is_virtual = plan->backend->is_virtual;
    client_own(client);
    send(pair[0], &plan->pid, sizeof plan->pid, MSG_NOSIGNAL);
    return client;
}

static struct lab_client *start_registered(struct daemon_plan *plan, const char *wanted_name,
                                           struct failure *failure)
{
    struct registry *registry = &plan->registry;
    if (!registry_open(registry, failure))
        return NULL;
    struct lab_client *client = NULL;
    bool registered = false;
    plan->listener = registry_claim(registry, wanted_name, plan->lab->name, plan->name, failure);
    if (plan->listener >= 0) {
        client = fork_supervisor(plan, failure);
        registered = client && registry_describe(registry, plan->name, daemon_row(plan), failure);
        if (!registered)
            registry_remove(registry->fd, plan->name);
        close(plan->listener);
    }
    registry_close(registry);
    if (registered)
        return client;
    lab_client_close(client);
    return NULL;
}

static bool follow_start(struct lab_client *client, const struct launch_options *options,
                         json_t **summary, struct failure *failure)
{
    for (;;) {
        json_t *message = client_read(client, failure);
        if (!message)
            return fail(failure, EXIT_REFUSED, "%s before it converged; see %s/logs/",
                        failure->text, options->out);
        const char *progress = json_get_string(message, "progress");
        if (!progress)
            return client_unpack(message, summary, failure);
        if (options->progress)
            options->progress(options->context, progress);
        json_decref(message);
    }
}

struct lab_client *lab_launch(const struct lab *lab, const struct launch_options *options,
                              json_t **summary, struct failure *failure)
{
    struct daemon_plan plan = {
        .lab = lab,
        .backend = options->is_virtual ? &virtual_backend : &real_backend,
        .out = options->out,
        .detach = options->detach,
        .began = clock_monotonic(),
    };
    if (!plan.backend->admit(lab, failure)) {
        daemon_offer_virtual(&plan, failure);
        return NULL;
    }
    struct lab_client *client = start_registered(&plan, options->name, failure);
    if (!client)
        return NULL;
    if (!follow_start(client, options, summary, failure)) {
        lab_client_close(client);
        return NULL;
    }
    if (options->detach)
        client_disown(client);
    return client;
}
