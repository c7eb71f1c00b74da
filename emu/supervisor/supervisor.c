#include "emu/supervisor/supervisor.h"

#include "emu/calls/calls.h"
#include "emu/real/crash.h"
#include "emu/real/wiring.h"
#include "emu/supervisor/control.h"
#include "emu/supervisor/converge.h"
#include "emu/supervisor/node_process.h"
#include "emu/supervisor/timeline.h"
#include "lib/clock.h"
#include "lib/json.h"
#include "lib/log.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* Patience: a base, more for each node, and time for discovery to back off again and again. */
#define PATIENCE_BASE SECONDS(30)
#define PATIENCE_PER_NODE MILLISECONDS(100)
#define PATIENCE_RETRIES 20

static const int stop_signals[] = {SIGTERM, SIGINT, SIGHUP};

json_t *supervisor_row(const struct supervisor_plan *plan)
{
    return json_pack("{s:s, s:i, s:o?}", "name", plan->name, "pid", plan->pid, "out",
                     json_string(plan->out));
}

void supervisor_schedule(struct event *timer, usec_t delay)
{
    struct timeval after = clock_timeval(delay);
    evtimer_add(timer, &after);
}

void supervisor_warn(struct supervisor *supervisor, const char *format, ...)
{
    char text[sizeof(struct failure)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    log_line("%s", text);
    if (supervisor->terminal >= 0)
        dprintf(supervisor->terminal, "asonlab: %s\n", text);
}

void supervisor_exit(struct supervisor *supervisor)
{
    if (supervisor->wiring)
        wiring_destroy(supervisor->wiring);
    timeline_flush(supervisor->timeline);
    registry_remove(supervisor->registry, supervisor->plan->name);
    control_close(supervisor->control);
    _exit(EXIT_DONE);
}

void supervisor_abandon_start(struct supervisor *supervisor, const struct failure *failure)
{
    log_line("%s", failure->text);
    control_tell_launcher(supervisor->control, control_error(failure->status, failure->text));
    supervisor_exit(supervisor);
}

/* As PID 1 it also inherits, and silently reaps, whatever the users' commands leave behind. */
static void on_child(evutil_socket_t number, short what, void *context)
{
    (void)number, (void)what;
    int status;
    for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;)
        crash_note_exit(context, pid, status);
}

static void on_stop_signal(evutil_socket_t number, short what, void *context)
{
    (void)number, (void)what;
    supervisor_exit(context);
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

static void watch_signals(struct supervisor *supervisor)
{
    for (size_t i = 0; i < ARRAY_SIZE(stop_signals); i++)
        event_add(evsignal_new(supervisor->base, stop_signals[i], on_stop_signal, supervisor),
                  NULL);
    struct event *child = evsignal_new(supervisor->base, SIGCHLD, on_child, supervisor);
    event_add(child, NULL);
    event_active(child, EV_SIGNAL, 1);
}

/* Keeps only the plan's descriptors, so that no pipe of the caller's waits for the lab to end. */
static void shed_descriptors(struct supervisor *supervisor)
{
    struct supervisor_plan *plan = supervisor->plan;
    int *kept[] = {&plan->listener, &plan->launcher, &supervisor->registry, &supervisor->terminal};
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
static bool leave_launcher(struct supervisor *supervisor, struct failure *failure)
{
    struct supervisor_plan *plan = supervisor->plan;
    reset_signals();
    bool tied = prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 ||
                fail_errno(failure, EXIT_MACHINE, "cannot set PR_SET_PDEATHSIG");
    prctl(PR_SET_NAME, "asonlab-lab");
    setsid();
    listen(plan->listener, SOMAXCONN);
    if (recv(plan->launcher, &plan->pid, sizeof plan->pid, MSG_WAITALL) != sizeof plan->pid)
        _exit(EXIT_REFUSED);
    supervisor->registry = openat(plan->registry.fd, ".", O_PATH | O_CLOEXEC);
    supervisor->terminal = plan->detach ? -1 : STDERR_FILENO;
    shed_descriptors(supervisor);
    return tied;
}

static bool write_lab_file(const struct supervisor *supervisor, const char *path)
{
    FILE *file = fopen(path, "we");
    if (!file)
        return false;
    json_dumpf(supervisor->lab->json, file, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    fputc('\n', file);
    bool written = !ferror(file);
    return fclose(file) == 0 && written;
}

static bool open_run_directory(struct supervisor *supervisor, struct failure *failure)
{
    const char *out = supervisor->plan->out;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/logs", out);
    mkdir(path, ACCESSPERMS);
    snprintf(path, sizeof path, "%s/logs/supervisor.log", out);
    int log = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, DEFFILEMODE);
    if (log < 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot write %s", path);
    dup2(log, STDERR_FILENO);
    close(log);
    snprintf(path, sizeof path, "%s/lab.json", out);
    if (!write_lab_file(supervisor, path))
        return fail_errno(failure, EXIT_MACHINE, "cannot write %s", path);
    supervisor->timeline = timeline_open(supervisor, failure);
    return supervisor->timeline != NULL;
}

static usec_t choose_patience(const struct lab *lab)
{
    const char *chosen = getenv("ASONLAB_PATIENCE_S");
    double seconds = chosen ? strtod(chosen, NULL) : 0;
    if (seconds > 0 && seconds < INT_MAX)
        return SECONDS(seconds);
    usec_t patience =
        PATIENCE_BASE + PATIENCE_PER_NODE * (usec_t)lab->node_count +
        PATIENCE_RETRIES * MILLISECONDS(json_get_number(lab->settings, "retry_limit_ms"));
    double scale = json_get_number(lab->settings, "time_scale");
    return scale > 0 && scale < 1 ? (usec_t)((double)patience / scale) : patience;
}

static PRINTF_LIKE(2, 3) void tell_progress(struct supervisor *supervisor, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_t *text = json_vsprintf(format, arguments);
    va_end(arguments);
    control_tell_launcher(supervisor->control, json_pack("{s:o}", "progress", text));
}

static bool wire(struct supervisor *supervisor, struct failure *failure)
{
    const struct lab *lab = supervisor->lab;
    int *namespaces = xcalloc(lab->node_count, sizeof *namespaces);
    for (size_t i = 0; i < lab->node_count; i++)
        namespaces[i] = supervisor->processes[i].namespace;
    const struct wiring_options options = {
        .namespaces = namespaces,
        .scratch = ISOLATION_SCRATCH,
        .out = supervisor->plan->out,
        .base = supervisor->base,
    };
    supervisor->wiring = wiring_create(lab, &options, failure);
    free(namespaces);
    return supervisor->wiring != NULL;
}

static bool build(struct supervisor *supervisor, struct failure *failure)
{
    const struct lab *lab = supervisor->lab;
    if (!isolation_settle(&supervisor->plan->isolation, failure) ||
        !open_run_directory(supervisor, failure))
        return false;
    isolation_raise_limits();
    timeline_add(supervisor->timeline, "lab-start",
                 json_pack("{s:s}", "lab", supervisor->plan->name));
    supervisor->home = isolation_open(ENTRANCE_NETWORK);
    tell_progress(supervisor, "wiring %zu nodes and %zu links", lab->node_count, lab->link_count);
    if (!node_processes_create(supervisor, failure) || !wire(supervisor, failure))
        return false;
    tell_progress(supervisor, "starting the nodes");
    for (size_t i = 0; i < lab->node_count; i++)
        if (!node_process_start(&supervisor->processes[i], failure))
            return false;
    /* The nodes wait for their configurations, which go out as soon as the event loop runs. */
    supervisor->nodes_began = supervisor->last_discovery = clock_wall();
    return true;
}

static void on_start_progress(void *context, size_t ready, size_t total)
{
    tell_progress(context, "converging: %zu of %zu nodes ready", ready, total);
}

static void on_started(void *context, const struct failure *failure)
{
    struct supervisor *supervisor = context;
    if (failure)
        supervisor_abandon_start(supervisor, failure);
    json_t *summary = supervisor->summary = supervisor_row(supervisor->plan);
    json_object_set_new(summary, "startup_ms",
                        timeline_milliseconds(clock_monotonic() - supervisor->plan->began));
    json_object_set_new(
        summary, "discovery_ms",
        timeline_milliseconds(supervisor->last_discovery - supervisor->nodes_began));
    timeline_add(supervisor->timeline, "converged", NULL);
    if (supervisor->plan->detach)
        prctl(PR_SET_PDEATHSIG, 0);
    control_tell_launcher(supervisor->control, json_pack("{s:O}", "result", summary));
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

void supervisor_main(struct supervisor_plan *plan)
{
    static struct supervisor supervisor;
    supervisor.plan = plan;
    supervisor.lab = plan->lab;
    supervisor.unverified = xcalloc(plan->lab->link_count + 1, sizeof *supervisor.unverified);
    supervisor.patience = choose_patience(plan->lab);
    struct failure failure;
    bool tied = leave_launcher(&supervisor, &failure);
    supervisor.base = open_event_base();
    supervisor.control = control_open(&supervisor);
    supervisor.calls = calls_create(&supervisor);

    if (!tied || !build(&supervisor, &failure))
        supervisor_abandon_start(&supervisor, &failure);
    watch_signals(&supervisor);
    converge_await(&supervisor, &(struct converge_options){.progress = on_start_progress,
                                                           .done = on_started,
                                                           .context = &supervisor});
    event_base_dispatch(supervisor.base);
    supervisor_exit(&supervisor);
}
