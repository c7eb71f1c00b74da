/* `wireshark`: a running lab's capture as it grows, in Wireshark or on standard output. */
#include "emu/cli/command.h"
#include "emu/cli/viewer.h"
#include "emu/lab/shipped.h"
#include "lib/json.h"
#include "pcap-tools/wireshark/follow.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    LOOK_EVERY_MS = 100
};

static char *find_plugin(struct failure *failure)
{
    char *path = shipped_file("pcap-tools/wireshark/asonlab.lua");
    if (!path)
        fail(failure, EXIT_MACHINE, "the plug-in asonlab.lua is missing: install asonlab again");
    return path;
}

/* Fills `links` with the names of those between the two nodes, or at the one. */
static bool choose_links(const struct lab *lab, const char *a, const char *b, json_t *links,
                         struct failure *failure)
{
    const struct lab_node *near = lab_require_node(lab, a, failure);
    const struct lab_node *far = near && b ? lab_require_node(lab, b, failure) : NULL;
    if (!near || (b && !far))
        return false;
    for (size_t i = 0; i < near->end_count; i++)
        if (!far || near->ends[i]->far->node == far)
            json_object_set_new(links, near->ends[i]->link->name, json_true());
    return json_object_size(links) ||
           fail(failure, EXIT_USAGE, "no link joins %s and %s; `link ls` lists the links", a,
                b ? b : "another node");
}

static struct follower *open_capture(struct invocation *invocation, json_t *links,
                                     struct failure *failure)
{
    const char *a = json_get_string(invocation->values, "a");
    const struct lab *lab = session_lab(invocation->session, failure);
    if (!lab ||
        (a && !choose_links(lab, a, json_get_string(invocation->values, "b"), links, failure)))
        return NULL;
    if (lab->tap == LAB_TAP_NONE) {
        fail(failure, EXIT_USAGE, "this lab captures nothing: start it with --set tap=control");
        return NULL;
    }
    json_t *info = NULL;
    if (!session_request(invocation->session, "info", NULL, &info, failure))
        return NULL;
    char *path = xasprintf("%s/capture.pcapng", json_get_string(info, "out"));
    struct follower *follower = follower_open(path, a ? links : NULL, failure);
    free(path);
    json_decref(info);
    return follower;
}

/* Returns 0, or the error of the write. */
static int pass_on(struct follower *follower, int fd)
{
    struct buffer blocks = {0};
    int error = 0;
    while (!error && follower_read(follower, &blocks))
        while (!error && blocks.size) {
            ssize_t written = write(fd, blocks.data, blocks.size);
            if (written < 0)
                error = errno;
            else
                buffer_consume(&blocks, (size_t)written);
        }
    buffer_free(&blocks);
    return error;
}

/* Until the lab stops, the reader goes away, or a signal is caught. */
static bool stream(struct session *session, struct follower *follower, int fd,
                   struct failure *failure)
{
    struct sigaction before;
    sigaction(SIGPIPE, &(struct sigaction){.sa_handler = SIG_IGN}, &before);
    int error;
    bool running;
    do {
        running = session_request(session, "capture.flush", NULL, NULL, failure);
        error = pass_on(follower, fd);
    } while (running && !error && poll(&(struct pollfd){.fd = fd}, 1, LOOK_EVERY_MS) == 0);
    sigaction(SIGPIPE, &before, NULL);
    errno = error;
    return !error || error == EPIPE || error == EINTR ||
           fail_errno(failure, EXIT_MACHINE, "the capture cannot be written");
}

static bool start_wireshark(int input, pid_t *pid, struct failure *failure)
{
    char *plugin = find_plugin(failure);
    bool ok = plugin && viewer_start(input, plugin, pid, failure);
    free(plugin);
    return ok;
}

static bool stream_to_wireshark(struct session *session, struct follower *follower,
                                struct failure *failure)
{
    int ends[2], status = 0;
    if (pipe2(ends, O_CLOEXEC) != 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot make a pipe to Wireshark");
    pid_t pid;
    bool started = start_wireshark(ends[0], &pid, failure);
    close(ends[0]);
    bool ok = started && stream(session, follower, ends[1], failure);
    close(ends[1]);
    if (started && waitpid(pid, &status, 0) == pid && status != 0 &&
        !(WIFSIGNALED(status) && (WTERMSIG(status) == SIGINT || WTERMSIG(status) == SIGTERM)))
        return fail(failure, EXIT_MACHINE, "Wireshark failed; without a display, use --stdout");
    return ok;
}

static bool run_wireshark(struct invocation *invocation, struct failure *failure)
{
    if (json_get_bool(invocation->values, "plugin")) {
        char *plugin = find_plugin(failure);
        invocation->result = plugin ? json_pack("{s:s}", "plugin", plugin) : NULL;
        free(plugin);
        return invocation->result != NULL;
    }
    bool to_stdout = json_get_bool(invocation->values, "stdout");
    int out = fileno(invocation->out);
    if (to_stdout && (isatty(out) || invocation_wants_json(invocation)))
        return fail(failure, EXIT_USAGE,
                    "--stdout writes pcapng, not text: send it to a file, or to `tshark -r -`");
    json_t *links = json_object();
    struct follower *follower = open_capture(invocation, links, failure);
    bool ok = follower && (to_stdout ? stream(invocation->session, follower, out, failure)
                                     : stream_to_wireshark(invocation->session, follower, failure));
    follower_close(follower);
    json_decref(links);
    return ok;
}

static void print_plugin(FILE *out, const json_t *result)
{
    fprintf(out, "%s\n", json_get_string(result, "plugin"));
}

const struct command wireshark_commands[] = {
    {
        .name = "wireshark",
        .summary = "Open a live capture in Wireshark, with the plug-in loaded.",
        .details = "It begins with the lab's first packet, and ends when the lab stops or "
                   "Wireshark is closed.",
        .parameters = PARAMETERS(
            {"[A]", "a", PARAMETER_NODE, .help = "Only this node's links."},
            {"[B]", "b", PARAMETER_NODE, .help = "Only the links between A and this node."},
            {"--stdout", "stdout", PARAMETER_FLAG,
             .help = "Write the pcapng stream to standard output instead."},
            {"--plugin", "plugin", PARAMETER_FLAG, .help = "Only print the path of the plug-in."}),
        .scope = SCOPE_LAB_OWN,
        .run = run_wireshark,
        .print = print_plugin,
    },
    {0},
};
