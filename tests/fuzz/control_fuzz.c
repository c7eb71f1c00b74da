/* The control socket: bytes from a command, into the supervisor of a virtual lab. */
#include "tests/fuzz/fuzz.h"

#include "emu/server/dispatch.h"
#include "emu/supervisor/control.h"
#include "tests/sim/harness/world.h"

#include <event2/event.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define TIME_PER_INPUT MILLISECONDS(20)

enum {
    TURNS = 3
};

static struct sockaddr_un address = {.sun_family = AF_UNIX};
static socklen_t address_size = sizeof address;
static struct event_base *base;

static void ignore_launcher(struct supervisor *supervisor)
{
    (void)supervisor;
}

static struct sim *start(void)
{
    static const struct control_handler handler = {dispatch_request, ignore_launcher};
    int pair[2];
    signal(SIGPIPE, SIG_IGN);
    struct sim *sim = sim_load("two-domains", 1, NULL);
    REQUIRE(sim_converge(sim, SECONDS(60)) && socketpair(AF_UNIX, SOCK_STREAM, 0, pair) == 0);
    /* Binding no name gets one in the abstract namespace. */
    int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
    REQUIRE(bind(listener, (struct sockaddr *)&address, sizeof address.sun_family) == 0 &&
            getsockname(listener, (struct sockaddr *)&address, &address_size) == 0 &&
            listen(listener, 1) == 0);
    base = sim->virtual->network.options.base = event_base_new();
    control_open(&sim->server.supervisor, listener, pair[0], &handler);
    return sim;
}

static void turn(void)
{
    for (int i = 0; i < TURNS; i++)
        event_base_loop(base, EVLOOP_NONBLOCK);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct sim *sim;
    if (!sim)
        sim = start();
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    REQUIRE(connect(fd, (struct sockaddr *)&address, address_size) == 0);
    send(fd, data, size, MSG_DONTWAIT);
    turn();
    sim_run(sim, TIME_PER_INPUT);
    close(fd);
    turn();
    json_array_clear(sim->events);
    return 0;
}
