#include "emu/supervisor/condition.h"

#include "lib/json.h"
#include "lib/suggest.h"
#include "pcap-tools/trace/catalogue.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/param.h>

#define ANY "*"

enum {
    VALUES_SHOWN = 6,
};

enum relation {
    EQUALS,
    DIFFERS,
    AT_MOST, /* from here on they compare numbers */
    AT_LEAST,
    BELOW,
    ABOVE,
};

/* One of the values that the user gave, in each of the ways in which it can be read. */
struct wanted {
    const char *text;
    double number; /* or NAN */
    const struct lab_node *node;
};

struct condition {
    const struct lab *lab;
    char *path, *given; /* the field, and all that follows the relation */
    enum relation relation;
    char *texts;
    struct wanted *values;
    size_t value_count;
};

static double number_in(const char *text)
{
    char *end;
    double number = strtod(text, &end);
    return *text && !*end && isfinite(number) ? number : NAN;
}

/* Reading */

static bool is_address(const char *text)
{
    char address[INET6_ADDRSTRLEN];
    size_t length = strcspn(text, "/");
    snprintf(address, sizeof address, "%.*s", (int)length, text);
    return (!text[length] || !isnan(number_in(text + length + 1))) &&
           inet_pton(strchr(address, ':') ? AF_INET6 : AF_INET, address, &(struct in6_addr){0}) ==
               1;
}

static bool is_flag(const char *text, bool value)
{
    return strcasecmp(text, value ? "true" : "false") == 0 ||
           strcasecmp(text, value ? "yes" : "no") == 0;
}

static bool fits(const char *wanted, const char *text)
{
    return strcasecmp(text, wanted) == 0 ||
           (strchr(wanted, '*') && fnmatch(wanted, text, FNM_CASEFOLD) == 0);
}

static bool check_word(const json_t *words, const char *text, struct failure *failure)
{
    struct suggestion suggestion = {.typed = text};
    for (size_t i = 0; i < json_array_size(words); i++) {
        const char *word = json_string_value(json_array_get(words, i));
        if (fits(text, word))
            return true;
        suggestion_offer(&suggestion, word);
    }
    return fail(failure, EXIT_USAGE, "it is never \"%s\"%s", text, suggestion_text(&suggestion));
}

/* A value that the field can never have would make `no-message` pass, whatever was sent. */
static bool read_value(const struct condition *condition, const json_t *field, struct wanted *value,
                       struct failure *failure)
{
    uint32_t holds = field ? json_get_u32(field, "holds") : FIELD_HOLDS_ADDRESS;
    const char *text = value->text;
    value->number = number_in(text);
    value->node = holds & FIELD_HOLDS_ADDRESS ? lab_find_node(condition->lab, text) : NULL;
    if (holds & FIELD_HOLDS_NUMBER && !(holds & FIELD_HOLDS_TEXT) && value->number < 0)
        return fail(failure, EXIT_USAGE, "it is never negative");
    if (condition->relation >= AT_MOST)
        return (holds & FIELD_HOLDS_NUMBER && !isnan(value->number)) ||
               fail(failure, EXIT_USAGE, "< and > compare a field that is a number with a number");
    if ((field && strcmp(text, ANY) == 0) || holds & FIELD_HOLDS_TEXT || value->node ||
        (holds & FIELD_HOLDS_ADDRESS && is_address(text)) ||
        (holds & FIELD_HOLDS_NUMBER && !isnan(value->number)) ||
        (holds & FIELD_HOLDS_FLAG && (is_flag(text, true) || is_flag(text, false))))
        return true;
    if (json_array_size(json_object_get(field, "words")))
        return check_word(json_object_get(field, "words"), text, failure);
    if (holds & FIELD_HOLDS_ADDRESS) {
        lab_require_node(condition->lab, text, failure);
        return fail(failure, EXIT_USAGE, "it takes an address or a node's name, and %s",
                    failure->text);
    }
    if (holds == FIELD_HOLDS_FIELDS)
        return fail(
            failure, EXIT_USAGE,
            "it holds other fields: name one of them, or write %s=* to ask that it is there",
            condition->path);
    return fail(failure, EXIT_USAGE, "it takes %s, not \"%s\"",
                holds & FIELD_HOLDS_NUMBER ? "a number" : "true or false", text);
}

/* Commas part several values, except in free text. */
static bool read_values(struct condition *condition, const json_t *field, struct failure *failure)
{
    const char *separators = json_get_u32(field, "holds") == FIELD_HOLDS_TEXT ? "" : ",";
    condition->texts = xstrdup(condition->given);
    condition->values = xcalloc(strlen(condition->given) + 1, sizeof *condition->values);
    for (char *rest = condition->texts; rest;) {
        struct wanted *value = &condition->values[condition->value_count++];
        value->text = strsep(&rest, separators);
        if (!read_value(condition, field, value, failure))
            return fail(failure, EXIT_USAGE, "the field %s: %s", condition->path, failure->text);
    }
    return true;
}

/* The choices offered are those beside the first part of the path that is wrong. */
static bool fail_unknown_field(const char *path, const char *protocol, json_t *fields,
                               struct failure *failure)
{
    size_t known = strlen(path);
    while (known && !(path[known - 1] == '.' && json_object_getn(fields, path, known - 1)))
        known--;
    struct suggestion suggestion = {.typed = path};
    const char *each;
    json_t *field;
    json_object_foreach(fields, each, field)
        if (strncmp(each, path, known) == 0 &&
            (known || strncmp(each, "repeated.", strlen("repeated.")) != 0))
            suggestion_offer(&suggestion, each);
    return fail(failure, EXIT_USAGE, "no %s%smessage has a field \"%s\"%s",
                protocol ? protocol : "", protocol ? " " : "", path, suggestion_text(&suggestion));
}

struct condition *condition_read(const char *text, const struct lab *lab, const char *protocol,
                                 json_t *fields, struct failure *failure)
{
    static const char *const signs[] = {[EQUALS] = "=",    [DIFFERS] = "!=", [AT_MOST] = "<=",
                                        [AT_LEAST] = ">=", [BELOW] = "<",    [ABOVE] = ">"};
    size_t length = strcspn(text, "=!<>");
    enum relation relation = EQUALS;
    while (relation <= ABOVE &&
           strncmp(text + length, signs[relation], strlen(signs[relation])) != 0)
        relation++;
    if (relation > ABOVE || length == 0) {
        fail(failure, EXIT_USAGE, "\"%s\" is no condition; write FIELD=VALUE", text);
        return NULL;
    }
    struct condition *condition = xcalloc(1, sizeof *condition);
    *condition = (struct condition){.lab = lab,
                                    .path = xasprintf("%.*s", (int)length, text),
                                    .given = xstrdup(text + length + strlen(signs[relation])),
                                    .relation = relation};
    const json_t *field = json_object_get(fields, condition->path);
    if ((field || strcmp(condition->path, ANY) == 0 ||
         fail_unknown_field(condition->path, protocol, fields, failure)) &&
        read_values(condition, field, failure))
        return condition;
    condition_free(condition);
    return NULL;
}

void condition_free(struct condition *condition)
{
    free(condition->path);
    free(condition->given);
    free(condition->texts);
    free(condition->values);
    free(condition);
}

/* Matching */

/* Adds all that the path leads to. A NULL path leads to every value that holds no others. */
static void collect(json_t *value, const char *path, json_t *found)
{
    const char *key;
    json_t *member;
    if (json_is_array(value)) {
        for (size_t i = 0; i < json_array_size(value); i++)
            collect(json_array_get(value, i), path, found);
    } else if (json_is_object(value) && !path) {
        json_object_foreach(value, key, member)
            collect(member, NULL, found);
    } else if (path && *path) {
        size_t length = strcspn(path, ".");
        collect(json_object_getn(value, path, length), path + length + (path[length] != 0), found);
    } else if (value) {
        json_array_append(found, value);
    }
}

static bool is_node_address(const struct condition *condition, const struct wanted *wanted,
                            const char *text)
{
    char address[INET_ADDRSTRLEN];
    size_t length = strcspn(text, "/");
    uint32_t parsed;
    snprintf(address, sizeof address, "%.*s", (int)length, text);
    return wanted->node && (!text[length] || strcmp(text + length, "/32") == 0) &&
           ipv4_parse(address, &parsed) && lab_find_address(condition->lab, parsed) == wanted->node;
}

/* An address may stand in an error's text, or in the bytes of an object that is not understood. */
static bool mentions_address(const char *text, uint32_t address)
{
    const struct ipv4_text dotted = ipv4_format(address);
    size_t length = strlen(dotted.text);
    for (const char *at = text; (at = strstr(at, dotted.text)); at++)
        if ((at == text || !isdigit((unsigned char)at[-1])) && !isdigit((unsigned char)at[length]))
            return true;
    char bytes[2 * sizeof address + 1];
    snprintf(bytes, sizeof bytes, "%08x", address);
    for (const char *at = text; (at = strstr(at, bytes)); at++)
        if ((at - text) % 2 == 0 && !text[strspn(text, "0123456789abcdef")])
            return true;
    return false;
}

static bool mentions(const struct wanted *wanted, const char *text)
{
    uint32_t address;
    if (!wanted->node)
        return ipv4_parse(wanted->text, &address) ? mentions_address(text, address)
                                                  : strcasecmp(text, wanted->text) == 0;
    for (size_t i = 0; i < wanted->node->end_count; i++)
        if (mentions_address(text, wanted->node->ends[i]->address))
            return true;
    return mentions_address(text, wanted->node->address);
}

static bool compares(enum relation relation, double number, double bound)
{
    if (number == bound)
        return relation == AT_MOST || relation == AT_LEAST;
    return relation == AT_MOST || relation == BELOW ? number < bound : number > bound;
}

/* An error's text has addresses on the wire, and nodes' names wherever it is shown. */
static bool fits_with_names(const struct lab *lab, const char *wanted, const char *text)
{
    struct buffer named = {0};
    while (*text) {
        uint32_t address;
        size_t length = ipv4_scan(text, &address);
        const struct lab_node *node = length ? lab_find_address(lab, address) : NULL;
        if (!node)
            length = MAX(strspn(text, "0123456789."), 1);
        buffer_put(&named, node ? node->name : text, node ? strlen(node->name) : length);
        text += length;
    }
    bool result = fits(wanted, buffer_text(&named));
    buffer_free(&named);
    return result;
}

static bool matches(const struct condition *condition, const struct wanted *wanted,
                    const json_t *value)
{
    const char *text = json_string_value(value);
    double number = json_is_number(value) ? json_number_value(value) : text ? number_in(text) : NAN;
    if (strcmp(condition->path, ANY) == 0)
        return text && mentions(wanted, text);
    if (condition->relation >= AT_MOST)
        return compares(condition->relation, number, wanted->number);
    if (strcmp(wanted->text, ANY) == 0)
        return true;
    if (json_is_boolean(value))
        return is_flag(wanted->text, json_is_true(value));
    if (!text || strncmp(text, "0x", 2) == 0)
        return number == wanted->number || (text && strcmp(text, wanted->text) == 0);
    return is_node_address(condition, wanted, text) || fits(wanted->text, text) ||
           (strchr(text, ' ') && fits_with_names(condition->lab, wanted->text, text));
}

static void put_value(struct buffer *why, const struct lab *lab, const json_t *value)
{
    const char *text = json_string_value(value);
    uint32_t address;
    const struct lab_node *node =
        ipv4_parse(text, &address) ? lab_find_address(lab, address) : NULL;
    if (node)
        buffer_printf(why, "%s (%s)", text, node->name);
    else if (text)
        buffer_printf(why, "%.80s", text);
    else if (json_is_number(value))
        buffer_printf(why, "%.15g", json_number_value(value));
    else
        buffer_printf(why, json_is_true(value) ? "true" : json_is_false(value) ? "false" : "there");
}

static void explain(const struct condition *condition, const json_t *found, struct buffer *why)
{
    static const char *const wishes[] = {[EQUALS] = ", not ",
                                         [AT_MOST] = ", which is above ",
                                         [AT_LEAST] = ", which is below ",
                                         [BELOW] = ", not below ",
                                         [ABOVE] = ", not above "};
    size_t count = json_array_size(found);
    if (strcmp(condition->path, ANY) == 0) {
        buffer_printf(why, "%s field has %s", condition->relation == DIFFERS ? "a" : "no",
                      condition->given);
        return;
    }
    if (!count) {
        buffer_printf(why, "it has no %s", condition->path);
        return;
    }
    buffer_printf(why, "%s is ", condition->path);
    for (size_t i = 0; i < count && i < VALUES_SHOWN; i++) {
        buffer_printf(why, "%s", i ? " and " : "");
        put_value(why, condition->lab, json_array_get(found, i));
    }
    if (count > VALUES_SHOWN)
        buffer_printf(why, " and %zu more", count - VALUES_SHOWN);
    if (condition->relation != DIFFERS)
        buffer_printf(why, "%s%s", wishes[condition->relation], condition->given);
}

bool condition_holds(const struct condition *condition, json_t *fields, json_t *addresses,
                     struct buffer *why)
{
    json_t *found = json_array();
    if (strcmp(condition->path, ANY) == 0) {
        collect(fields, NULL, found);
        collect(addresses, NULL, found);
    } else {
        collect(fields, condition->path, found);
        /* RSVP's dissector puts the second object of a class there. */
        collect(json_object_get(fields, "repeated"), condition->path, found);
    }
    bool any = false;
    for (size_t i = 0; i < json_array_size(found); i++)
        for (size_t k = 0; k < condition->value_count && !any; k++)
            any = matches(condition, &condition->values[k], json_array_get(found, i));
    bool holds = any != (condition->relation == DIFFERS);
    if (!holds && why)
        explain(condition, found, why);
    json_decref(found);
    return holds;
}
