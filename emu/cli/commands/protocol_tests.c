/* The rows that assert on messages, tamper with them, and go a message at a time. */
#include "emu/cli/commands/messages.h"
#include "emu/cli/complete.h"
#include "emu/cli/table.h"
#include "emu/supervisor/step.h"
#include "emu/supervisor/tamper.h"
#include "pcap-tools/trace/catalogue.h"
#include "pcap-tools/trace/trace.h"

#include <stdlib.h>

enum {
    WAIT_MAX_S = 24 * 60 * 60,
    COUNT_MAX = 1000000000,
};

static void complete_protocols(struct completion *completion)
{
    for (const char *const *protocol = trace_protocols; *protocol; protocol++)
        completion_offer(completion, *protocol);
}

/* With hyphens for spaces, so that none needs quotes. */
static void complete_types(struct completion *completion)
{
    json_t *types = catalogue_types(NULL);
    json_array_append_new(types, json_string("any"));
    for (size_t i = 0; i < json_array_size(types); i++) {
        char *word = xstrdup(json_string_value(json_array_get(types, i)));
        for (char *space = word; (space = strchr(space, ' '));)
            *space = '-';
        completion_offer(completion, word);
        free(word);
    }
    json_decref(types);
}

static void complete_fields(struct completion *completion)
{
    json_t *fields = catalogue_fields(NULL), *field;
    const char *path;
    json_object_foreach(fields, path, field) {
        char *word = xasprintf("%s=", path);
        if (*completion->typed && strncmp(path, "repeated", strlen("repeated")) != 0)
            completion_offer(completion, word);
        free(word);
    }
    json_decref(fields);
}

/* clang-format off */
#define MESSAGE_PARAMETERS \
    {"PROTOCOL", "protocol", PARAMETER_TEXT, "lmp, ospf, rsvp, bgp, obgp or ponni.", \
     .complete = complete_protocols}, \
    {"TYPE", "type", PARAMETER_TEXT, "As `trace` prints it, in any case, or any.", \
     .complete = complete_types}, \
    {"[FIELD=VALUE...]", "conditions", PARAMETER_TEXT, \
     "Conditions on the fields that `trace -v` shows, such as error_spec.code=24.", \
     .repeats = true, .complete = complete_fields}, \
    {"--no-keep-alives", "no_keep_alives", PARAMETER_FLAG, \
     .help = "Leave out Hellos, KEEPALIVEs and refreshes."}

#define SEARCH_PARAMETERS \
    MESSAGE_PARAMETERS, \
    {"--from NODE", "from", PARAMETER_NODE, .help = "Only from this node."}, \
    {"--to NODE", "to", PARAMETER_NODE, .help = "Only to this node."}, \
    {"--leaving DOMAIN", "leaving", PARAMETER_NAME, \
     .help = "Only on their way from this domain into another."}, \
    {"--call NAME", "call", PARAMETER_CALL, .help = "Only of this call."}, \
    {"--since-start", "since_start", PARAMETER_FLAG, \
     .help = "Look at all since the lab began, and not only since the test did."}, \
    {"--fate FATE", "fate", PARAMETER_WORD, "Only those to which `link drop` or `link hold` did this.", \
     .words = fate_names + FATE_DROPPED}, \
    {"--malformed", "malformed", PARAMETER_FLAG, \
     .help = "Only those that are malformed, or have a wrong checksum."}

#define DIRECTION_PARAMETERS \
    {"A", "a", PARAMETER_NODE, .help = "The end at which the messages enter the link."}, \
    {"B", "b", PARAMETER_NODE, .help = "Its other end."}, \
    {"--number N", "number", PARAMETER_INTEGER, \
     "Which of several parallel links. The default is all.", .min = 1, .max = LAB_LINKS_MAX}

#define SKIP_PARAMETER \
    {"--skip N", "skip", PARAMETER_INTEGER, "Let so many go by first.", .max = COUNT_MAX}
/* clang-format on */

static void print_rule(FILE *out, const json_t *rule)
{
    uint32_t skip = json_get_u32(rule, "skip"), count = json_get_u32(rule, "count");
    fprintf(out, "%s > %s: will %s ", json_get_string(rule, "from"), json_get_string(rule, "to"),
            json_get_string(rule, "action"));
    fprintf(out, "%s %s", count ? "the next" : "every", json_get_string(rule, "messages"));
    if (count > 1)
        fprintf(out, ", %u times", count);
    if (skip)
        fprintf(out, ", after letting %u by", skip);
    fputc('\n', out);
}

static bool run_release(struct invocation *invocation, struct failure *failure)
{
    if (!session_request(invocation->session, "link.release", invocation->values,
                         &invocation->result, failure))
        return false;
    const json_t *result = invocation->result;
    if (!json_get_u32(result, "released") && !json_array_size(json_object_get(result, "ended")))
        fprintf(stderr,
                "asonlab: warning: nothing is being held or dropped from %s to %s. Each direction "
                "is released by itself\n",
                json_get_string(result, "from"), json_get_string(result, "to"));
    return true;
}

static void print_release(FILE *out, const json_t *result)
{
    uint32_t count = json_get_u32(result, "released");
    fprintf(out, "%s > %s: released %u message%s\n", json_get_string(result, "from"),
            json_get_string(result, "to"), count, count == 1 ? "" : "s");
}

static void print_steps(FILE *out, const json_t *lines)
{
    struct buffer text = {0};
    for (size_t i = 0; i < json_array_size(lines); i++) {
        messages_put_line(&text, json_array_get(lines, i));
        buffer_put_u8(&text, '\n');
    }
    fputs(buffer_text(&text), out);
    buffer_free(&text);
}

const struct command protocol_test_commands[] = {
    {
        .name = "expect message",
        .summary = "Wait for a message, and assert that it is sent.",
        .details = "It looks at all since the current test began, or else since the lab did. A "
                   "failure shows the nearest messages, and how they differ.",
        .parameters =
            PARAMETERS(SEARCH_PARAMETERS,
                       {"--count N", "count", PARAMETER_INTEGER, "Wait for exactly so many.",
                        .max = COUNT_MAX},
                       {"--timeout SECONDS", "timeout_s", PARAMETER_NUMBER,
                        "How long to wait. The default is the lab's patience: 40 s or more.",
                        .max = WAIT_MAX_S}),
        .run = messages_expect,
        .check = messages_check,
        .misuse_is_no_failure = true,
        .print = table_print_nothing,
    },
    {
        .name = "expect no-message",
        .summary = "Assert that no such message has been sent.",
        .parameters = PARAMETERS(
            SEARCH_PARAMETERS,
            {"--count N", "count", PARAMETER_INTEGER, "Has no effect here.", .max = COUNT_MAX},
            {"--timeout SECONDS", "timeout_s", PARAMETER_NUMBER,
             "Go on watching for this long. The default is 0.", .max = WAIT_MAX_S}),
        .run = messages_expect_none,
        .check = messages_check,
        .misuse_is_no_failure = true,
        .print = table_print_nothing,
    },
    {
        .name = "mark",
        .summary = "Make `expect message` look only at what is sent from now on.",
        .details = "In a scenario, each `test` does this too.",
        .request = "capture.mark",
        .print = table_print_nothing,
    },
    {
        .name = "link drop",
        .summary = "Lose the next such message from A to B.",
        .details = "BGP and OBGP ride TCP, and can only be held.",
        .parameters = PARAMETERS(DIRECTION_PARAMETERS, MESSAGE_PARAMETERS, SKIP_PARAMETER,
                                 {"--count N", "count", PARAMETER_INTEGER,
                                  "Lose so many. The default is 1.", .min = 1, .max = COUNT_MAX}),
        .request = "link.drop",
        .check = tamper_check_drop,
        .misuse_is_no_failure = true,
        .print = print_rule,
    },
    {
        .name = "link hold",
        .summary = "Keep such messages from A to B back, until `link release`.",
        .details = "What follows a held BGP or OBGP message on its connection waits too.",
        .parameters =
            PARAMETERS(DIRECTION_PARAMETERS, MESSAGE_PARAMETERS, SKIP_PARAMETER,
                       {"--count N", "count", PARAMETER_INTEGER,
                        "Hold only so many. The default is all.", .min = 1, .max = COUNT_MAX}),
        .request = "link.hold",
        .check = tamper_check_hold,
        .misuse_is_no_failure = true,
        .print = print_rule,
    },
    {
        .name = "link release",
        .summary = "Let the held messages from A to B go, and end its holds and drops.",
        .parameters = PARAMETERS(DIRECTION_PARAMETERS),
        .run = run_release,
        .check = tamper_check_link,
        .misuse_is_no_failure = true,
        .print = print_release,
    },
    {
        .name = "step",
        .summary = "Run a virtual lab until one more message has arrived, and print it.",
        .details =
            "Keep-alives and acknowledgements do not count. Begin with `call add --no-wait`.",
        .parameters = PARAMETERS(
            {"[N]", "count", PARAMETER_INTEGER, "So many messages.", .min = 1,
             .max = STEP_COUNT_MAX},
            {"--protocol NAME", "protocols", PARAMETER_WORD, .repeats = true,
             .words = trace_protocols, .help = "Count only this protocol's."},
            {"--timeout SECONDS", "timeout_s", PARAMETER_NUMBER,
             "How long to wait for each. The default is the lab's patience: 40 s or more.",
             .min = 0.001, .max = WAIT_MAX_S}),
        .request = "step",
        .needs_virtual_lab = true,
        .misuse_is_no_failure = true,
        .print = print_steps,
    },
    {0},
};
