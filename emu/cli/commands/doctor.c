/* `doctor`: what a lab needs, one thing at a time, and then a real lab with calls on it. */
#include "emu/cli/command.h"
#include "emu/cli/run_directory.h"
#include "emu/cli/scenario.h"
#include "emu/cli/text.h"
#include "emu/real/machine.h"
#include "emu/supervisor/registry.h"
#include "lib/buffer.h"
#include "lib/files.h"
#include "lib/json.h"
#include "lib/tuning.h"

#include <glob.h>
#include <stdlib.h>
#include <string.h>

/*
 * As small as can be, while it asks the kernel for all that any lab does: policy routing for the
 * peer model, TCP for BGP, a delay line, a packet link, an external node's mounts, and `exec`.
 */
static json_t *describe_lab(void)
{
    static const char *const nodes[][3] = {
        {"stock", "external", "west"}, {"alice", "p", "west"}, {"wg", "gateway", "west"},
        {"eg", "gateway", "east"},     {"bob", "p", "east"},
    };
    static const char *const steps[] = {
        "link set wg eg --delay-ms 0.1",
        "call add c1 alice bob",
        "expect traffic c1",
        "expect reach alice ping wg",
        "exec stock -- /bin/sh -c :",
        "call del c1",
        "expect no-traffic c1",
        "expect clean",
    };
    json_t *lab = json_pack("{s:{s:{s:s}, s:{s:s}}, s:{}, s:[], s:[]}", "domains", "west", "model",
                            "gmpls-peer", "east", "model", "ason", "nodes", "links", "scenario");
    for (size_t i = 0; i < ARRAY_SIZE(steps); i++)
        json_array_append_new(json_object_get(lab, "scenario"), json_string(steps[i]));
    for (size_t i = 0; i < ARRAY_SIZE(nodes); i++) {
        json_object_set_new(json_object_get(lab, "nodes"), nodes[i][0],
                            json_pack("{s:s, s:s}", "role", nodes[i][1], "domain", nodes[i][2]));
        if (i > 0)
            json_array_append_new(json_object_get(lab, "links"),
                                  json_pack("{s:[ss]}", "ends", nodes[i - 1][0], nodes[i][0]));
    }
    return lab;
}

static bool play_scenario(struct session *session, struct failure *failure)
{
    json_t *results = scenario_results_create(session->lab);
    scenario_run(session, results, NULL);
    const char *error =
        json_get_string(json_array_get(json_object_get(results, "tests"), 0), "error");
    bool passed = !error || fail(failure, EXIT_MACHINE, "%s", error);
    json_decref(results);
    return passed;
}

/* A node goes on when the kernel refuses it a route or an address. alice has asked for both. */
static bool check_counters(struct session *session, struct failure *failure)
{
    json_t *arguments = json_pack("{s:s, s:s}", "node", "alice", "view", "counters"),
           *counters = NULL;
    bool ok = session_request(session, "show", arguments, &counters, failure) &&
              (!json_object_get(counters, "host.netlink-errors") ||
               fail(failure, EXIT_MACHINE,
                    "the kernel refused a node a route or an address, as alice.log says"));
    json_decref(counters);
    json_decref(arguments);
    return ok;
}

/* The lab is in a list of its own, so that no other command takes it for the user's. */
static bool run_lab(const char *folder, struct failure *failure)
{
    char *registry = xasprintf("%s/labs", folder);
    setenv(REGISTRY_VARIABLE, registry, 1);
    free(registry);

    json_t *document = describe_lab(), *summary = NULL;
    struct session session = {.lab = lab_from_json(document, "doctor", NULL, failure)};
    if (session.lab)
        session.client =
            lab_launch(session.lab, &(struct launch_options){.out = folder}, &summary, failure);
    bool ok = session.client && play_scenario(&session, failure) &&
              check_counters(&session, failure) && lab_client_down(session.client, NULL, failure);
    session_close(&session);
    json_decref(summary);
    json_decref(document);
    return ok;
}

static void collect_refused_tuning(const char *log, json_t *names)
{
    FILE *file = fopen(log, "re");
    if (!file)
        return;
    char *line = NULL;
    for (size_t size = 0; getline(&line, &size, file) > 0;) {
        const char *name = strstr(line, TUNING_REFUSED);
        if (name) {
            name += strlen(TUNING_REFUSED);
            json_object_setn_new(names, name, strcspn(name, ":"), json_true());
        }
    }
    free(line);
    fclose(file);
}

static json_t *describe_tuning(const char *folder)
{
    json_t *names = json_object(), *value;
    char *pattern = xasprintf("%s/logs/*.log", folder);
    glob_t logs = {0};
    glob(pattern, 0, NULL, &logs);
    for (size_t i = 0; i < logs.gl_pathc; i++)
        collect_refused_tuning(logs.gl_pathv[i], names);
    globfree(&logs);
    free(pattern);

    struct buffer text = {0};
    const char *name;
    json_object_foreach(names, name, value)
        buffer_printf(&text, "%s%s",
                      text.size ? ", " : "labs work, but with less than they ask of ", name);
    json_t *detail = json_string(text.size ? buffer_text(&text) : "the kernel grants all of it");
    buffer_free(&text);
    json_decref(names);
    return detail;
}

static void examine_lab(json_t *rows)
{
    struct failure failure;
    char *folder = run_directory_create_temporary("doctor", &failure);
    if (!folder) {
        machine_add_check(rows, "lab", false, text_json(failure.text),
                          "Set TMPDIR to a folder that you can write");
    } else if (run_lab(folder, &failure)) {
        machine_add_check(rows, "lab", true, json_string("a lab starts, carries a call and stops"),
                          NULL);
        machine_add_check(rows, "tuning", true, describe_tuning(folder), NULL);
        remove_tree(folder);
    } else {
        char *cure =
            xasprintf("Mend what is named above. That lab's logs are kept in %s/logs", folder);
        machine_add_check(rows, "lab", false, text_json(failure.text), cure);
        free(cure);
    }
    free(folder);
}

static bool all_pass(const json_t *rows)
{
    for (size_t i = 0; i < json_array_size(rows); i++)
        if (!json_get_bool(json_array_get(rows, i), "ok"))
            return false;
    return true;
}

static bool run_doctor(struct invocation *invocation, struct failure *failure)
{
    bool is_brief = json_get_bool(invocation->values, "privileges");
    json_t *rows = invocation->result = is_brief ? machine_examine_privileges() : machine_examine();
    if (all_pass(rows) && !is_brief)
        examine_lab(rows);
    return all_pass(rows) || fail(failure, EXIT_MACHINE,
                                  "this machine cannot run real labs as it is. A lab with "
                                  "--virtual needs no privileges and no Open vSwitch");
}

static void print_doctor(FILE *out, const json_t *checks)
{
    json_t *check;
    size_t i;
    json_array_foreach(checks, i, check) {
        const char *detail = json_get_string(check, "detail"),
                   *cure = json_get_string(check, "cure");
        bool ok = json_get_bool(check, "ok");
        int indent = fprintf(out, "%-6s", ok ? "ok" : "FAIL");
        fprintf(out, "%s%s%s\n", json_get_string(check, "check"), detail && *detail ? ": " : "",
                detail ? detail : "");
        if (!ok && cure)
            text_write_indented(out, indent, cure);
    }
}

const struct command doctor_commands[] = {
    {
        .name = "doctor",
        .summary = "Say whether this machine can run real labs, and if not, the cure.",
        .details = "If nothing is missing, it starts a small lab, passes traffic on a call, and "
                   "stops the lab. The exit status is 3 if any check fails.",
        .parameters = PARAMETERS(
            {"--privileges", "privileges", PARAMETER_FLAG,
             .help = "Check only whether you may make namespaces and open /dev/net/tun."}),
        .scope = SCOPE_ALONE,
        .run = run_doctor,
        .print = print_doctor,
    },
    {0},
};
