#include "emu/cli/commands/messages.h"

#include "emu/supervisor/pattern.h"
#include "lib/random.h"
#include "lib/suggest.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum {
    MATCHES_KEPT = 100,
    MESSAGES_SHOWN = 3,
    SUMMARY_SHOWN_MAX = 160,
    REASON_SHOWN_MAX = 300,
};

struct search {
    struct session *session;
    struct pattern pattern;
    json_int_t least; /* it waits until it has found so many */
    bool wants_none;
    usec_t timeout; /* or -1 for the lab's patience */
    usec_t began;
    json_t *look; /* the supervisor's last answer */
    bool has_failed;
    struct failure *failure;

    json_int_t count;
    json_t *matches; /* the first few */
    json_t *sent;    /* how often the bytes of a match were seen: at most, and on each link */
    json_t *nearest; /* the best first, each with "differences" */
    unsigned ranks[MESSAGES_SHOWN];
    uint64_t earlier_match; /* the frame of the last one before the mark, or 0 */
    json_t *calls;          /* its keys are all that the capture names */
};

/* The search */

/*
 * A message is captured on each link that it crosses, and is still one message. So the same bytes
 * have been sent as often as any one link has seen them.
 */
static bool is_copy(struct search *search, const struct trace_message *message)
{
    uint64_t hash = hash_bytes(message->bytes.data, message->bytes.left, 0);
    char *key =
        xasprintf("%" PRIx64 " %s %s", hash, message->source.address, message->destination.address);
    char *here = xasprintf("%s %s %u", key, message->link ? message->link : "", message->vlan);
    uint32_t seen = json_get_u32(search->sent, here) + 1;
    bool is_new = seen > json_get_u32(search->sent, key);
    json_object_set_new(search->sent, here, json_integer(seen));
    if (is_new)
        json_object_set_new(search->sent, key, json_integer(seen));
    free(key);
    free(here);
    return !is_new;
}

/* Of two that are equally near, the more telling wins, and else the earlier one. */
static void note_miss(struct search *search, const struct trace_message *message, unsigned distance)
{
    unsigned rank = 2 * distance + trace_is_routine(message);
    size_t place = json_array_size(search->nearest);
    while (place && rank < search->ranks[place - 1])
        place--;
    if (place == MESSAGES_SHOWN)
        return;
    struct buffer why = {0};
    pattern_distance(&search->pattern, message, UINT_MAX, &why);
    json_t *line = trace_json(message);
    json_object_set_new(line, "differences", dissect_text(buffer_cursor(&why)));
    buffer_free(&why);
    json_array_insert_new(search->nearest, place, line);
    json_array_remove(search->nearest, MESSAGES_SHOWN);
    memmove(search->ranks + place + 1, search->ranks + place,
            (MESSAGES_SHOWN - place - 1) * sizeof *search->ranks);
    search->ranks[place] = rank;
}

static bool visit(void *context, const struct trace_message *message)
{
    struct search *search = context;
    if (message->call)
        json_object_set_new(search->calls, message->call, json_true());
    if ((double)message->frame <= json_get_number(search->look, "mark"))
        return true;
    bool is_full = json_array_size(search->nearest) == MESSAGES_SHOWN;
    unsigned enough = is_full ? search->ranks[MESSAGES_SHOWN - 1] / 2 + 1 : UINT_MAX;
    unsigned distance = pattern_distance(&search->pattern, message, enough, NULL);
    if (distance && distance < enough)
        note_miss(search, message, distance);
    else if (!distance && !is_copy(search, message) && ++search->count <= MATCHES_KEPT)
        json_array_append_new(search->matches, trace_json(message));
    return true;
}

/* The supervisor knows neither a frame's call nor its fate, so it wakes us for any. */
static bool look(struct search *search, usec_t wait)
{
    json_t *until = json_copy(search->pattern.values);
    json_object_del(until, "call");
    json_object_del(until, "fate");
    json_t *arguments = json_pack("{s:f, s:o, s:s*}", "timeout_s", (double)wait / SECONDS(1),
                                  "until", until, "call", search->pattern.call);
    json_object_set(arguments, "since_start", json_object_get(until, "since_start"));
    json_t *answer = NULL;
    search->has_failed =
        !session_request(search->session, "capture.look", arguments, &answer, search->failure);
    /* A test that begins meanwhile does not move the start of this search. */
    if (answer && search->look)
        json_object_set(answer, "mark", json_object_get(search->look, "mark"));
    json_decref(arguments);
    json_decref(search->look);
    search->look = answer;
    pattern_set_call_ends(&search->pattern, json_incref(json_object_get(answer, "call_ends")));
    return !search->has_failed;
}

static bool knows_call(const struct search *search)
{
    return !search->pattern.call || json_get_bool(search->look, "has_call") ||
           json_object_get(search->calls, search->pattern.call);
}

static usec_t time_waited(const struct search *search)
{
    return lab_client_now(search->session->client) - search->began;
}

/* Only a node of the user's own may yet start a call that no command has asked for. */
static uint64_t await_frames(void *context, uint64_t read)
{
    struct search *search = context;
    while (json_get_number(search->look, "frames") <= (double)read) {
        usec_t left = search->timeout - time_waited(search);
        if (search->count >= search->least || left <= 0 ||
            (!knows_call(search) && !lab_find_command(search->pattern.lab)) ||
            !look(search, left + 1))
            return 0;
    }
    return (uint64_t)json_get_number(search->look, "frames");
}

static void note_damage(void *context, const char *text)
{
    struct search *search = context;
    search->has_failed = !fail(search->failure, EXIT_MACHINE, "%s", text);
}

static bool visit_before_mark(void *context, const struct trace_message *message)
{
    struct search *search = context;
    if ((double)message->frame > json_get_number(search->look, "mark"))
        return false;
    if (pattern_matches(&search->pattern, message))
        search->earlier_match = message->frame;
    return true;
}

static bool read_capture(struct search *search, const char *out)
{
    const char *const protocols[] = {search->pattern.protocol, NULL};
    struct trace_options options = {.calls = true,
                                    .protocols =
                                        protocols[0] && !search->pattern.call ? protocols : NULL,
                                    .visit = visit,
                                    .warn = note_damage,
                                    .await_frames = await_frames,
                                    .context = search};
    if (!trace_read(out, &options, search->failure) || search->has_failed)
        return false;
    if (search->count || search->wants_none || !json_get_number(search->look, "mark"))
        return true;
    options = (struct trace_options){.calls = true,
                                     .protocols = options.protocols,
                                     .visit = visit_before_mark,
                                     .context = search};
    return trace_read(out, &options, search->failure);
}

static bool fail_unknown_call(const struct search *search)
{
    struct suggestion suggestion = {.typed = search->pattern.call};
    const char *name;
    json_t *value;
    json_object_foreach(search->calls, name, value)
        suggestion_offer(&suggestion, name);
    return fail(search->failure, EXIT_USAGE, "there has been no call named '%s'%s",
                search->pattern.call, suggestion_text(&suggestion));
}

/* The pattern needs freeing even if this fails. */
static bool read_pattern(struct pattern *pattern, const json_t *values, const struct lab *lab,
                         struct failure *failure)
{
    return pattern_read(pattern, values, lab, failure) &&
           (lab->tap != LAB_TAP_NONE ||
            fail(failure, EXIT_USAGE,
                 "messages are read from the capture, and this lab's setting \"tap\" is "
                 "\"none\". Make it \"control\""));
}

static bool run_search(struct search *search, const json_t *values)
{
    const struct lab *lab = session_lab(search->session, search->failure);
    json_t *info = NULL;
    if (!lab || !read_pattern(&search->pattern, values, lab, search->failure) || !look(search, 0) ||
        !session_request(search->session, "info", NULL, &info, search->failure))
        return false;
    search->began = lab_client_now(search->session->client);
    if (search->timeout < 0)
        search->timeout = (usec_t)json_get_number(search->look, "patience_us");
    bool ok = read_capture(search, json_get_string(info, "out")) &&
              (knows_call(search) || fail_unknown_call(search));
    json_decref(info);
    return ok;
}

/* The verdict */

void messages_put_line(struct buffer *out, const json_t *line)
{
    const char *summary = json_get_string(line, "summary"), *fate = json_get_string(line, "fate");
    buffer_printf(out, "frame %.0f, %s > %s, %s %s%s%.*s", json_get_number(line, "frame"),
                  json_get_string(line, "source"), json_get_string(line, "destination"),
                  json_get_string(line, "protocol"), json_get_string(line, "message"),
                  *summary ? ": " : "", SUMMARY_SHOWN_MAX, summary);
    if (fate)
        buffer_printf(out, " [%s]", fate);
}

static void put_lines(struct buffer *text, const json_t *lines)
{
    for (size_t i = 0; i < json_array_size(lines) && i < MESSAGES_SHOWN; i++) {
        const json_t *line = json_array_get(lines, i);
        buffer_printf(text, "\n  ");
        messages_put_line(text, line);
        if (json_object_get(line, "differences"))
            buffer_printf(text, "\n    but %.*s", REASON_SHOWN_MAX,
                          json_get_string(line, "differences"));
    }
}

static void explain_too_few(const struct search *search, struct buffer *text)
{
    const char *since = json_get_number(search->look, "mark") ? " since the test began" : "";
    if (search->timeout)
        buffer_printf(text, " after %.6g s%s", (double)search->timeout / SECONDS(1),
                      lab_client_is_virtual(search->session->client) ? " of virtual time" : "");
    if (search->earlier_match)
        buffer_printf(text, "\nFrame %" PRIu64 " matches, but it came before the test began.",
                      search->earlier_match);
    if (json_array_size(search->nearest))
        buffer_printf(text, "\nThe nearest:");
    else if (!search->count)
        buffer_printf(text, "\nNo %s%smessage at all has been sent%s.",
                      search->pattern.protocol ? search->pattern.protocol : "",
                      search->pattern.protocol ? " " : "", since);
    put_lines(text, search->nearest);
}

/* `exact` is -1 where any number but 0 will do. */
static bool judge(const struct search *search, json_int_t exact)
{
    json_int_t lost = (json_int_t)json_get_number(search->look, "lost");
    bool is_right = exact < 0 ? search->count > 0 : search->count == exact;
    if (is_right && (exact < 0 || !lost))
        return true;
    if (lost && (exact < 0 || search->count <= exact))
        return fail(search->failure, EXIT_MACHINE,
                    "the taps have dropped %lld packets, so the capture cannot tell. Run the lab "
                    "with the setting tap=control, or with --virtual",
                    lost);
    struct buffer text = {0};
    if (exact > 0)
        buffer_printf(&text, "expected exactly %lld of ", exact);
    else
        buffer_printf(&text, exact == 0 ? "expected no " : "expected one ");
    pattern_describe(&search->pattern, &text);
    if (search->count)
        buffer_printf(&text, ", but %lld %s sent", search->count,
                      search->count == 1 ? "was" : "were");
    else
        buffer_printf(&text, ", but none was sent");
    if (search->count > exact && exact >= 0) {
        buffer_printf(&text, ":");
        put_lines(&text, search->matches);
    } else {
        explain_too_few(search, &text);
    }
    fail(search->failure, EXIT_REFUSED, "%s", buffer_text(&text));
    buffer_free(&text);
    return false;
}

static bool expect(struct invocation *invocation, json_int_t exact, struct failure *failure)
{
    const json_t *timeout = json_object_get(invocation->values, "timeout_s");
    struct search search = {
        .session = invocation->session,
        .least = exact > 0 ? exact : 1,
        .wants_none = exact == 0,
        .timeout = timeout ? llround(json_number_value(timeout) * SECONDS(1))
                   : exact ? -1
                           : 0,
        .failure = failure,
        .matches = json_array(),
        .sent = json_object(),
        .nearest = json_array(),
        .calls = json_object(),
    };
    bool has_searched = run_search(&search, invocation->values);
    bool ok = has_searched && judge(&search, exact);
    if (has_searched)
        invocation->result =
            json_pack("{s:I, s:O, s:O*}", "count", search.count, "messages", search.matches,
                      "nearest", ok || !exact ? NULL : search.nearest);
    pattern_free(&search.pattern);
    json_decref(search.look);
    json_decref(search.matches);
    json_decref(search.sent);
    json_decref(search.nearest);
    json_decref(search.calls);
    return ok;
}

bool messages_check(const json_t *values, const struct lab *lab, struct failure *failure)
{
    struct pattern pattern;
    bool ok = read_pattern(&pattern, values, lab, failure);
    pattern_free(&pattern);
    return ok;
}

bool messages_expect(struct invocation *invocation, struct failure *failure)
{
    const json_t *count = json_object_get(invocation->values, "count");
    return expect(invocation, count ? json_integer_value(count) : -1, failure);
}

bool messages_expect_none(struct invocation *invocation, struct failure *failure)
{
    if (json_integer_value(json_object_get(invocation->values, "count")))
        fputs("asonlab: warning: --count has no effect on `expect no-message`, which allows none. "
              "For a number, use `expect message`\n",
              stderr);
    return expect(invocation, 0, failure);
}
