#include "emu/server/daemon.h"

#include "emu/server/dispatch.h"
#include "emu/server/server.h"
#include "emu/supervisor/control.h"
#include "emu/supervisor/run_files.h"
#include "emu/supervisor/timeline.h"
#include "lib/log.h"

#include <event2/event.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

static const int stop_signals[] = {SIGTERM, SIGINT, SIGHUP};

struct daemon {
    struct server server;
    struct daemon_plan *plan;
    struct control *control;
    int registry; /* that directory, not locked */
    int terminal; /* the launcher's standard error, if the lab ends with the launcher; else -1 */
};

static struct daemon *daemon_of(struct server *server)
{
    return CONTAINER_OF(server, struct daemon, server);
}

json_t *daemon_row(const struct daemon_plan *plan)
{
    return json_pack("{s:s, s:i, s:o?, s:b}", "name", plan->name, "pid", plan->pid, "out",
                     json_string(plan->out), "virtual", plan->backend->is_virtual);
}

void daemon_offer_virtual(const struct daemon_plan *plan, struct failure *failure)
{
    if (failure->status == EXIT_MACHINE && !plan->backend->is_virtual &&
        !lab_find_command(plan->lab))
        fail(failure, EXIT_MACHINE,
             "%s\nOr add --virtual: a virtual lab needs no privileges and no Open vSwitch",
             failure->text);
}

static _Noreturn void stop(struct server *server)
{
    struct daemon *daemon = daemon_of(server);
    server_finish_files(server);
    registry_remove(daemon->registry, daemon->plan->name);
    control_close(daemon->control);
    _exit(EXIT_DONE);
}

static void tell_progress(struct server *server, json_t *text)
{
    control_tell_launcher(daemon_of(server)->control, json_pack("{s:o}", "progress", text));
}

static _Noreturn void give_up(struct server *server, const struct failure *failure)
{
    log_line("%s", failure->text);
    control_tell_launcher(daemon_of(server)->control,
                          lab_request_error(failure->status, failure->text));
    stop(server);
}

static void tell_outcome(struct server *server, const struct failure *failure)
{
    struct daemon *daemon = daemon_of(server);
    if (failure) {
        struct failure offered = *failure;
        daemon_offer_virtual(daemon->plan, &offered);
        give_up(server, &offered);
    }
    if (daemon->plan->detach)
        prctl(PR_SET_PDEATHSIG, 0);
    json_t *answer = json_pack("{s:O}", "result", server->supervisor.summary);
    lab_request_add_clock(&server->supervisor, answer);
    control_tell_launcher(daemon->control, answer);
}

static void on_launcher_left(struct supervisor *supervisor)
{
    struct server *server = server_of(supervisor);
    if (!daemon_of(server)->plan->detach || !supervisor->has_started)
        stop(server);
}

static void on_stop_signal(evutil_socket_t number, short what, void *server)
{
    (void)number, (void)what;
    stop(server);
}

static void exit_at_once(int number)
{
    (void)number;
    _exit(EXIT_REFUSED);
}

/* PID 1 never gets a signal for which it has no handler, except SIGKILL from outside. */
static void reset_signals(void)
{
    for (int number = 1; number < NSIG; number++)
        signal(number, SIG_DFL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    for (size_t i = 0; i < ARRAY_SIZE(stop_signals); i++)
        signal(stop_signals[i], exit_at_once);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

/* Keeps only the plan's descriptors, so that no pipe of the caller's waits for the lab to end. */
static void shed_descriptors(struct daemon *daemon)
{
    struct daemon_plan *plan = daemon->plan;
    int *kept[] = {&plan->listener, &plan->launcher, &daemon->registry, &daemon->terminal};
    int last = STDERR_FILENO;
    for (size_t i = 0; i < ARRAY_SIZE(kept); i++)
        if (*kept[i] > last)
            last = *kept[i];
    int first_kept = last + 1;
    for (size_t i = 0; i < ARRAY_SIZE(kept); i++)
        if (*kept[i] >= 0)
            *kept[i] = dup3(*kept[i], ++last, O_CLOEXEC);
    closefrom(last + 1);
    for (int fd = 0; fd < first_kept; fd++)
        close(fd);
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        open("/dev/null", O_RDWR);
}

/* Returns false, with `failure` set, if the lab could outlive a launcher that is killed. */
static bool leave_launcher(struct daemon *daemon, struct failure *failure)
{
    struct daemon_plan *plan = daemon->plan;
    reset_signals();
    bool tied = prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 ||
                fail_errno(failure, EXIT_MACHINE, "cannot set PR_SET_PDEATHSIG");
    prctl(PR_SET_NAME, "asonlab-lab");
    setsid();
    listen(plan->listener, SOMAXCONN);
    if (recv(plan->launcher, &plan->pid, sizeof plan->pid, MSG_WAITALL) != sizeof plan->pid)
        _exit(EXIT_REFUSED);
    daemon->registry = openat(plan->registry.fd, ".", O_PATH | O_CLOEXEC);
    daemon->terminal = plan->detach ? -1 : STDERR_FILENO;
    shed_descriptors(daemon);
    return tied;
}

/* Without the precise clock, timers would be as coarse as the kernel's tick. */
static struct event_base *open_event_base(void)
{
    struct event_config *config = event_config_new();
    event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NO_CACHE_TIME);
    struct event_base *base = event_base_new_with_config(config);
    event_config_free(config);
    return base;
}

void daemon_main(struct daemon_plan *plan)
{
    static const struct server_handler server_handler = {tell_progress, tell_outcome, stop};
    static const struct control_handler control_handler = {dispatch_request, on_launcher_left};
    static struct daemon daemon;
    struct server *server = &daemon.server;
    struct failure failure;
    daemon.plan = plan;
    bool tied = leave_launcher(&daemon, &failure);

    const struct lab_backend_options options = {.lab = plan->lab,
                                                .name = plan->name,
                                                .out = plan->out,
                                                .base = open_event_base(),
                                                .launched = plan->began};
    server_init(server, plan->backend, options, daemon_row(plan), &server_handler);
    server->registry = plan->registry.path;
    server->supervisor.terminal = daemon.terminal;
    daemon.control =
        control_open(&server->supervisor, plan->listener, plan->launcher, &control_handler);
    if (!tied || !plan->backend->isolate(&failure))
        tell_outcome(server, &failure);
    if (!run_files_begin(plan->lab, plan->out, &failure))
        give_up(server, &failure);
    if (!server_start(server, &failure))
        tell_outcome(server, &failure);

    for (size_t i = 0; i < ARRAY_SIZE(stop_signals); i++)
        event_add(evsignal_new(options.base, stop_signals[i], on_stop_signal, server), NULL);
    server_await_start(server);
    for (struct lab_network *network = server->supervisor.network;;) {
        /* While a virtual clock stands still, no timer would write the last events out. */
        if (plan->backend->is_virtual && !network->waiting)
            timeline_flush(server->supervisor.timeline);
        plan->backend->turn(network);
    }
}
