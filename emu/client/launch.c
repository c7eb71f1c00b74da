/* Starts a supervisor, and follows it until its lab has converged. */
#include "emu/client/client.h"
#include "emu/real/machine.h"
#include "emu/supervisor/registry.h"
#include "emu/supervisor/supervisor.h"
#include "lib/clock.h"
#include "lib/json.h"

#include <signal.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    OWNED_MAX = 64
};

static const int fatal_signals[] = {SIGINT, SIGTERM, SIGHUP};

/*
 * The labs that end with this process. The kernel would end them anyway; stopping them first
 * completes their captures, and means that nothing is left by the time that the shell prompts.
 */
static const struct lab_client *volatile owned[OWNED_MAX];
static pid_t owner;

static void stop_labs_and_die(int number)
{
    for (size_t i = 0; i < OWNED_MAX && getpid() == owner; i++)
        if (owned[i])
            client_end_supervisor(owned[i]->supervisor);
    signal(number, SIG_DFL);
    raise(number);
}

static void own(struct lab_client *client)
{
    client->is_owner = true;
    owner = getpid();
    for (size_t i = 0; i < OWNED_MAX; i++)
        if (!owned[i]) {
            owned[i] = client;
            break;
        }
    for (size_t i = 0; i < ARRAY_SIZE(fatal_signals); i++) {
        struct sigaction action;
        if (sigaction(fatal_signals[i], NULL, &action) == 0 && action.sa_handler == SIG_DFL)
            sigaction(fatal_signals[i], &(struct sigaction){.sa_handler = stop_labs_and_die}, NULL);
    }
}

void launch_disown(const struct lab_client *client)
{
    bool any_left = false;
    for (size_t i = 0; i < OWNED_MAX; i++) {
        if (owned[i] == client)
            owned[i] = NULL;
        any_left |= owned[i] != NULL;
    }
    for (size_t i = 0; i < ARRAY_SIZE(fatal_signals) && !any_left; i++) {
        struct sigaction action;
        if (sigaction(fatal_signals[i], NULL, &action) == 0 &&
            action.sa_handler == stop_labs_and_die)
            signal(fatal_signals[i], SIG_DFL);
    }
}

/* The supervisor cannot see its own process id on the host, so it is the first thing it reads. */
static struct lab_client *fork_supervisor(struct supervisor_plan *plan, struct failure *failure)
{
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0) {
        fail_errno(failure, EXIT_MACHINE, "cannot make a socket");
        return NULL;
    }
    plan->launcher = pair[1];
    plan->pid = isolation_fork(&plan->isolation, failure);
    if (plan->pid == 0) {
        close(pair[0]);
        supervisor_main(plan);
    }
    close(pair[1]);
    if (plan->pid < 0) {
        close(pair[0]);
        return NULL;
    }
    struct lab_client *client = client_create(plan->name, pair[0], plan->pid);
    own(client);
    send(pair[0], &plan->pid, sizeof plan->pid, MSG_NOSIGNAL);
    return client;
}

static struct lab_client *start_registered(struct supervisor_plan *plan, const char *wanted_name,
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
        registered =
            client && registry_describe(registry, plan->name, supervisor_row(plan), failure);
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
    struct supervisor_plan plan = {
        .lab = lab,
        .out = options->out,
        .detach = options->detach,
        .began = clock_monotonic(),
    };
    if (!machine_admit(lab, failure) || !machine_find_node_program(plan.node_program, failure))
        return NULL;
    struct lab_client *client = start_registered(&plan, options->name, failure);
    if (!client)
        return NULL;
    if (!follow_start(client, options, summary, failure)) {
        lab_client_close(client);
        return NULL;
    }
    if (options->detach) {
        launch_disown(client);
        client->is_owner = false;
    }
    return client;
}
