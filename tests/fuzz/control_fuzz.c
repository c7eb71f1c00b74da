/*
 * The control socket: bytes from a command, into the supervisor's real handlers. Its lab has no
 * processes and no switches: the linker diverts what would reach those (see ci/fuzz.mk).
 */
#include "tests/fuzz/fuzz.h"

#include "emu/calls/calls.h"
#include "emu/real/wiring.h"
#include "emu/supervisor/control.h"
#include "emu/supervisor/timeline.h"
#include "tests/support/test.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    TURNS = 6
};

/* Each stands in for the function of that name, whatever its parameters. */
#define DIVERT(name, type, value)                                                                  \
    type divert_##name(void) __asm__("__wrap_" #name);                                             \
    type divert_##name(void)                                                                       \
    {                                                                                              \
        return value;                                                                              \
    }

DIVERT(kill, int, 0)
DIVERT(node_process_start, bool, true)
DIVERT(node_process_socket, int, -1)
DIVERT(isolation_open, int, -1)
DIVERT(wiring_set_cut, bool, true)
DIVERT(wiring_impair, bool, true)
DIVERT(wiring_is_cut, bool, false)
DIVERT(wiring_count_call_flows, bool, true)
DIVERT(wiring_impairment, struct lab_impairment, (struct lab_impairment){0})
DIVERT(wiring_flush_capture, json_t *, json_object())

static struct sockaddr_un address = {.sun_family = AF_UNIX};
static socklen_t address_size = sizeof address;

static struct supervisor *start(void)
{
    static struct supervisor_plan plan = {.name = "fuzz", .out = ".", .detach = true};
    static struct supervisor supervisor = {.plan = &plan, .terminal = -1, .patience = 1};
    struct failure failure;
    int pair[2];
    signal(SIGPIPE, SIG_IGN);
    const struct lab *lab = supervisor.lab = plan.lab = lab_load("two-domains", NULL, &failure);
    REQUIRE(lab && socketpair(AF_UNIX, SOCK_STREAM, 0, pair) == 0);
    plan.launcher = pair[0];
    /* Binding no name gets one in the abstract namespace. */
    plan.listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
    REQUIRE(bind(plan.listener, (struct sockaddr *)&address, sizeof address.sun_family) == 0 &&
            getsockname(plan.listener, (struct sockaddr *)&address, &address_size) == 0 &&
            listen(plan.listener, 1) == 0);

    supervisor.base = event_base_new();
    supervisor.summary = json_object();
    supervisor.unverified = xcalloc(lab->link_count, sizeof *supervisor.unverified);
    supervisor.processes = xcalloc(lab->node_count, sizeof *supervisor.processes);
    for (size_t i = 0; i < lab->node_count; i++)
        supervisor.processes[i] =
            (struct node_process){&supervisor, &lab->nodes[i], .namespace = -1};
    supervisor.control = control_open(&supervisor);
    supervisor.calls = calls_create(&supervisor);
    supervisor.timeline = timeline_open(&supervisor, &failure);
    REQUIRE(supervisor.timeline != NULL);
    return &supervisor;
}

static void turn(const struct supervisor *supervisor)
{
    for (int i = 0; i < TURNS; i++)
        event_base_loop(supervisor->base, EVLOOP_NONBLOCK);
}

/* `down` would end the process, as it should. */
static bool says_down(const uint8_t *data, size_t size)
{
    return memmem(data, size, "down\"", 5) || memmem(data, size, "\\u", 2);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct supervisor *supervisor;
    if (!supervisor)
        supervisor = start();
    if (says_down(data, size))
        return 0;
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    REQUIRE(connect(fd, (struct sockaddr *)&address, address_size) == 0);
    send(fd, data, size, MSG_DONTWAIT);
    turn(supervisor);
    close(fd);
    turn(supervisor);
    return 0;
}
