/* `report` and `view`: a run as a web page, in a file or live. */
#include "emu/cli/commands/report.h"

#include "emu/cli/command.h"
#include "emu/cli/text.h"
#include "lib/json.h"
#include "pcap-tools/report/report.h"

#include <event2/event.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

static const struct timeval look_every = {.tv_usec = 200000};

char *report_save(const char *directory, const struct lab *lab, json_t *results,
                  struct failure *failure)
{
    char *path = xasprintf("%s/report.html", directory);
    if (report_write(
            &(struct report_run){.directory = directory, .lab = lab->json, .results = results},
            path, failure))
        return path;
    free(path);
    return NULL;
}

static bool run_report(struct invocation *invocation, struct failure *failure)
{
    const char *directory = json_get_string(invocation->values, "directory");
    char *lab_path = xasprintf("%s/lab.json", directory);
    struct lab *lab = NULL;
    if (access(lab_path, F_OK) == 0)
        lab = lab_load(lab_path, NULL, failure);
    else
        fail(failure, EXIT_USAGE, "%s has no lab.json: give the directory that `run` or `up` wrote",
             directory);
    char *path = lab ? report_save(directory, lab, NULL, failure) : NULL;
    if (path)
        invocation->result = json_pack("{s:o}", "report", text_json(path));
    free(path);
    free(lab_path);
    lab_free(lab);
    return invocation->result != NULL;
}

static void print_report(FILE *out, const json_t *result)
{
    fprintf(out, "%s\n", json_get_string(result, "report"));
}

struct watch {
    struct session *session;
    struct event_base *base;
    bool lab_has_ended;
};

static void on_look_due(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct watch *watch = context;
    struct failure ignored;
    watch->lab_has_ended = !session_request(watch->session, "capture.flush", NULL, NULL, &ignored);
    if (watch->lab_has_ended)
        event_base_loopbreak(watch->base);
}

static void on_signal(evutil_socket_t signal, short what, void *base)
{
    (void)signal, (void)what;
    event_base_loopbreak(base);
}

static void announce(const struct invocation *invocation, uint16_t port)
{
    json_t *address = json_pack("{s:o}", "url", json_sprintf("http://127.0.0.1:%u/", port));
    if (invocation_wants_json(invocation))
        text_write_json(invocation->out, address);
    else
        fprintf(invocation->out, "The lab is at %s until it stops, or you press Ctrl-C.\n",
                json_get_string(address, "url"));
    fflush(invocation->out);
    json_decref(address);
}

/* Returns whether it was the lab that ended, and not this command that was told to. */
static bool serve(struct invocation *invocation, struct event_base *base, uint16_t port)
{
    struct watch watch = {invocation->session, base, false};
    struct event *events[] = {
        event_new(base, -1, EV_PERSIST, on_look_due, &watch),
        evsignal_new(base, SIGINT, on_signal, base),
        evsignal_new(base, SIGTERM, on_signal, base),
    };
    for (size_t i = 0; i < ARRAY_SIZE(events); i++)
        event_add(events[i], i == 0 ? &look_every : NULL);
    announce(invocation, port);
    event_base_dispatch(base);
    for (size_t i = 0; i < ARRAY_SIZE(events); i++)
        event_free(events[i]);
    return watch.lab_has_ended;
}

static bool run_view(struct invocation *invocation, struct failure *failure)
{
    const struct lab *lab = session_lab(invocation->session, failure);
    json_t *info = NULL;
    if (!lab || !session_request(invocation->session, "info", NULL, &info, failure))
        return false;
    const struct report_run run = {json_get_string(info, "out"), lab->json, NULL,
                                   json_get_bool(info, "virtual")};
    uint16_t port = (uint16_t)json_get_u32(invocation->values, "port");
    struct event_base *base = event_base_new();
    struct report_server *server = report_server_start(base, &run, &port, failure);
    if (server)
        report_server_stop(server, serve(invocation, base, port));
    event_base_free(base);
    json_decref(info);
    return server != NULL;
}

const struct command report_commands[] = {
    {
        .name = "report",
        .summary = "Write a run's report.html: its results, a map, a replay and the messages.",
        .details = "`run` does this by itself. The page is one file, and works offline.",
        .parameters = PARAMETERS({"DIR", "directory", PARAMETER_PATH,
                                  .help = "The directory of a run, or of a running lab."}),
        .scope = SCOPE_ALONE,
        .run = run_report,
        .print = print_report,
    },
    {
        .name = "view",
        .summary = "Serve the running lab's report as a live page.",
        .details = "The page is read-only, and is served on 127.0.0.1 until the lab stops or "
                   "Ctrl-C is pressed.",
        .parameters =
            PARAMETERS({"--port PORT", "port", PARAMETER_INTEGER, .min = 0, .max = UINT16_MAX,
                        .help = "The TCP port. The default, 0, takes a free one."}),
        .scope = SCOPE_LAB_OWN,
        .run = run_view,
    },
    {0},
};
