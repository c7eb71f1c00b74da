#include "emu/supervisor/pattern.h"

#include "emu/supervisor/condition.h"
#include "lib/json.h"
#include "lib/suggest.h"
#include "pcap-tools/trace/catalogue.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>
#include <strings.h>

#define ANY "any"

enum {
    OTHER_TYPE = 3 /* how much that counts, beside 1 for any other difference */
};

/* Reading */

static bool read_protocol(struct pattern *pattern, const char *name, struct failure *failure)
{
    int index = vocabulary_find(trace_protocols, name);
    pattern->protocol = index < 0 ? NULL : trace_protocols[index];
    if (index >= 0 || !name || strcasecmp(name, ANY) == 0)
        return true;
    struct suggestion suggestion = {.typed = name};
    for (const char *const *protocol = trace_protocols; *protocol; protocol++)
        suggestion_offer(&suggestion, *protocol);
    return fail(failure, EXIT_USAGE, "unknown protocol \"%s\"%s", name,
                suggestion_text(&suggestion));
}

/* So that "Link State Update" can be typed without quotes, as link-state-update. */
static bool same_letters(const char *a, const char *b)
{
    for (;; a++, b++) {
        a += strspn(a, " -_");
        b += strspn(b, " -_");
        if (!*a || tolower((unsigned char)*a) != tolower((unsigned char)*b))
            return *a == *b;
    }
}

static bool read_type(struct pattern *pattern, const char *name, struct failure *failure)
{
    if (!name || strcasecmp(name, ANY) == 0)
        return true;
    char *end;
    unsigned long number = strtoul(name, &end, 10);
    if (isdigit((unsigned char)*name) && !*end && number <= UINT8_MAX) {
        pattern->type_number = (int)number;
        return true;
    }
    json_t *types = catalogue_types(pattern->protocol);
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < json_array_size(types) && !pattern->type; i++) {
        const char *type = json_string_value(json_array_get(types, i));
        if (same_letters(type, name))
            pattern->type = xstrdup(type);
        suggestion_offer(&suggestion, type);
    }
    if (!pattern->type)
        fail(failure, EXIT_USAGE, "%s has no message \"%s\"%s",
             pattern->protocol ? pattern->protocol : "asonlab", name, suggestion_text(&suggestion));
    json_decref(types);
    return pattern->type != NULL;
}

static bool read_conditions(struct pattern *pattern, const json_t *texts, struct failure *failure)
{
    size_t count = json_array_size(texts);
    if (!count)
        return true;
    json_t *fields = catalogue_fields(pattern->protocol);
    pattern->conditions = xcalloc(count, sizeof(struct condition *));
    for (size_t i = 0; i == pattern->condition_count && i < count; i++) {
        const char *text = json_string_value(json_array_get(texts, i));
        pattern->conditions[i] =
            condition_read(text ? text : "", pattern->lab, pattern->protocol, fields, failure);
        pattern->condition_count += pattern->conditions[i] != NULL;
    }
    json_decref(fields);
    return pattern->condition_count == count;
}

static bool read_node(const struct pattern *pattern, const char *key, const struct lab_node **node,
                      struct failure *failure)
{
    const char *name = json_get_string(pattern->values, key);
    return !name || (*node = lab_require_node(pattern->lab, name, failure)) != NULL;
}

static bool read_domain(struct pattern *pattern, const char *name, struct failure *failure)
{
    if (!name)
        return true;
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < pattern->lab->domain_count; i++) {
        pattern->leaving = &pattern->lab->domains[i];
        if (strcmp(pattern->leaving->name, name) == 0)
            return true;
        suggestion_offer(&suggestion, pattern->leaving->name);
    }
    return fail(failure, EXIT_USAGE, "there is no domain \"%s\"%s", name,
                suggestion_text(&suggestion));
}

static bool check_sense(const struct pattern *pattern, struct failure *failure)
{
    const char *protocol = pattern->protocol;
    if (pattern->from && pattern->from == pattern->to)
        return fail(failure, EXIT_USAGE, "%s sends itself no message: --from and --to must differ",
                    pattern->from->name);
    if (pattern->call && protocol && strcmp(protocol, "rsvp") != 0 && strcmp(protocol, "obgp") != 0)
        return fail(failure, EXIT_USAGE,
                    "only rsvp and obgp messages belong to a call; leave out --call for %s",
                    protocol);
    return true;
}

bool pattern_read(struct pattern *pattern, const json_t *values, const struct lab *lab,
                  struct failure *failure)
{
    *pattern = (struct pattern){
        .lab = lab,
        .type_number = -1,
        .call = json_get_string(values, "call"),
        .fate = vocabulary_find(fate_names, json_get_string(values, "fate")),
        .no_keep_alives = json_get_bool(values, "no_keep_alives"),
        .only_malformed = json_get_bool(values, "malformed"),
        .values = json_incref((json_t *)values),
    };
    return read_protocol(pattern, json_get_string(values, "protocol"), failure) &&
           read_type(pattern, json_get_string(values, "type"), failure) &&
           read_conditions(pattern, json_object_get(values, "conditions"), failure) &&
           read_node(pattern, "from", &pattern->from, failure) &&
           read_node(pattern, "to", &pattern->to, failure) &&
           read_domain(pattern, json_get_string(values, "leaving"), failure) &&
           check_sense(pattern, failure);
}

void pattern_free(struct pattern *pattern)
{
    for (size_t i = 0; i < pattern->condition_count; i++)
        condition_free(pattern->conditions[i]);
    free((void *)pattern->conditions);
    free(pattern->type);
    json_decref(pattern->values);
    json_decref(pattern->link_indexes);
    json_decref(pattern->call_ends);
}

void pattern_set_call_ends(struct pattern *pattern, json_t *ends)
{
    json_decref(pattern->call_ends);
    pattern->call_ends = ends;
}

void pattern_describe(const struct pattern *pattern, struct buffer *out)
{
    const json_t *texts = json_object_get(pattern->values, "conditions");
    if (pattern->fate >= 0)
        buffer_printf(out, "%s ", fate_names[pattern->fate]);
    buffer_printf(out, "%s%s%s%s", pattern->only_malformed ? "malformed " : "",
                  pattern->protocol ? pattern->protocol : "", pattern->protocol ? " " : "",
                  pattern->type ? pattern->type : "message");
    if (pattern->type_number >= 0)
        buffer_printf(out, " of type %d", pattern->type_number);
    if (pattern->call)
        buffer_printf(out, " of call %s", pattern->call);
    for (size_t i = 0; i < json_array_size(texts); i++)
        buffer_printf(out, " %s %s", i ? "and" : "with",
                      json_string_value(json_array_get(texts, i)));
    if (pattern->from)
        buffer_printf(out, " from %s", pattern->from->name);
    if (pattern->to)
        buffer_printf(out, " to %s", pattern->to->name);
    if (pattern->leaving)
        buffer_printf(out, " out of %s", pattern->leaving->name);
}

/* Matching */

/* A capture calls a fibre by its link's name and one more word. */
static const struct lab_link *link_of(struct pattern *pattern, const struct trace_message *message)
{
    const struct lab *lab = pattern->lab;
    if (!pattern->link_indexes) {
        pattern->link_indexes = json_object();
        for (size_t i = 0; i < lab->link_count; i++)
            json_object_set_new(pattern->link_indexes, lab->links[i].name,
                                json_integer((json_int_t)i));
    }
    const char *name = message->link ? message->link : "";
    const json_t *index = json_object_getn(pattern->link_indexes, name, strcspn(name, " "));
    return index ? &lab->links[json_integer_value(index)] : NULL;
}

/* The sender (0) or addressee (1). Inside a call those are the call's ends. */
static const char *party_name(const struct pattern *pattern, const struct trace_message *message,
                              size_t end)
{
    const json_t *ends = json_object_get(pattern->call_ends, message->source.address);
    if (ends)
        return json_string_value(json_array_get(ends, end));
    return end ? message->destination.name : message->source.name;
}

/* A sender with an address that the lab does not know may be on either side. */
static bool leaves_domain(struct pattern *pattern, const struct trace_message *message)
{
    const struct lab_link *link = link_of(pattern, message);
    const struct lab_node *sender = lab_find_node(pattern->lab, message->source.name);
    for (size_t i = 0; link && i < 2; i++) {
        const struct lab_domain *far = link->ends[!i].node->domain;
        if (link->ends[i].node->domain == pattern->leaving && far != pattern->leaving)
            return !sender || sender->domain != far;
    }
    return false;
}

static PRINTF_LIKE(2, 3) unsigned differs(struct buffer *why, const char *format, ...)
{
    if (why) {
        char text[256];
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(text, sizeof text, format, arguments);
        va_end(arguments);
        buffer_printf(why, "%s%s", why->size ? "; " : "", text);
    }
    return 1;
}

static unsigned distance_in_kind(const struct pattern *pattern, const struct dissection *kind,
                                 struct buffer *why)
{
    unsigned distance = 0;
    if (pattern->protocol && strcmp(kind->protocol, pattern->protocol) != 0)
        distance += OTHER_TYPE * differs(why, "it is not %s", pattern->protocol);
    if (pattern->type && strcmp(kind->message, pattern->type) != 0)
        distance += OTHER_TYPE * differs(why, "it is no %s", pattern->type);
    if (pattern->type_number >= 0 && kind->type != (uint32_t)pattern->type_number)
        distance += OTHER_TYPE * differs(why, "its type is %u", kind->type);
    if (pattern->no_keep_alives && kind->keep_alive)
        distance += differs(why, "it is a keep-alive");
    if (pattern->only_malformed && !kind->problem && !kind->bad_checksum)
        distance += differs(why, "it is well formed");
    return distance;
}

static unsigned distance_in_place(struct pattern *pattern, const struct trace_message *message,
                                  struct buffer *why)
{
    unsigned distance = 0;
    const char *from = party_name(pattern, message, 0), *to = party_name(pattern, message, 1);
    if (pattern->from && strcmp(from, pattern->from->name) != 0)
        distance += differs(why, "it is from %s, not %s", from, pattern->from->name);
    if (pattern->to && strcmp(to, pattern->to->name) != 0)
        distance += differs(why, "it is to %s, not %s", to, pattern->to->name);
    if (pattern->leaving && !leaves_domain(pattern, message))
        distance += differs(why, "it does not leave %s", pattern->leaving->name);
    if (pattern->call && !message->call)
        distance += differs(why, "it is of no call");
    else if (pattern->call && !trace_is_of_call(message, pattern->call))
        distance += differs(why, "it is of call %s, not %s", message->call, pattern->call);
    if (pattern->fate >= 0 && message->fate != (enum fate)pattern->fate)
        distance += differs(why, "it was %s", fate_names[message->fate]);
    return distance;
}

static unsigned distance_in_fields(const struct pattern *pattern,
                                   const struct trace_message *message, struct buffer *why)
{
    struct dissection dissection = {.fields = json_object()};
    message->dissect(message->bytes, &dissection);
    json_t *addresses = json_pack("[s, s]", message->source.address, message->destination.address);
    struct buffer reason = {0};
    unsigned distance = 0;
    for (size_t i = 0; i < pattern->condition_count; i++) {
        reason.size = 0;
        if (!condition_holds(pattern->conditions[i], dissection.fields, addresses,
                             why ? &reason : NULL))
            distance += differs(why, "%s", buffer_text(&reason));
    }
    buffer_free(&reason);
    json_decref(addresses);
    json_decref(dissection.fields);
    return distance;
}

unsigned pattern_distance(struct pattern *pattern, const struct trace_message *message,
                          unsigned enough, struct buffer *why)
{
    unsigned distance = distance_in_kind(pattern, &message->dissection, why);
    distance += distance_in_place(pattern, message, why);
    if (distance < enough && pattern->condition_count)
        distance += distance_in_fields(pattern, message, why);
    return distance;
}
