#include "tests/sim/harness/catalogued.h"

#include "lib/json.h"
#include "pcap-tools/trace/catalogue.h"

#include <stdio.h>
#include <stdlib.h>

static char lacking[256];

static bool has_word(const json_t *words, const char *word)
{
    for (size_t i = 0; i < json_array_size(words); i++)
        if (strcmp(json_string_value(json_array_get(words, i)), word) == 0)
            return true;
    return false;
}

/* Someone else's address, or a number in hexadecimal, may come in any form of text. */
static bool may_hold(const json_t *field, const json_t *value)
{
    uint32_t holds = json_get_u32(field, "holds");
    const char *text = json_string_value(value);
    if (text)
        return holds & (FIELD_HOLDS_TEXT | FIELD_HOLDS_ADDRESS) ||
               (holds & FIELD_HOLDS_NUMBER && strncmp(text, "0x", 2) == 0) ||
               has_word(json_object_get(field, "words"), text);
    if (json_is_boolean(value))
        return holds & FIELD_HOLDS_FLAG;
    return json_is_number(value) ? holds & FIELD_HOLDS_NUMBER : field != NULL;
}

static bool knows(const json_t *fields, const char *path, json_t *value)
{
    const char *key;
    json_t *member;
    size_t i;
    bool ok = !*path || json_is_array(value) || may_hold(json_object_get(fields, path), value);
    if (!ok)
        snprintf(lacking, sizeof lacking, "the field %s, or its value %s", path,
                 json_is_string(value) ? json_string_value(value) : "");
    json_array_foreach(value, i, member)
        ok = ok && knows(fields, path, member);
    json_object_foreach(value, key, member) {
        char *inner = xasprintf("%s%s%s", path, *path ? "." : "", key);
        ok = ok && knows(fields, inner, member);
        free(inner);
    }
    return ok;
}

const char *catalogue_lacks(const struct dissection *dissection)
{
    static json_t *known;
    const char *protocol = dissection->protocol;
    if (!known)
        known = json_object();
    if (!json_object_get(known, protocol))
        json_object_set_new(
            known, protocol,
            json_pack("[o, o]", catalogue_types(protocol), catalogue_fields(protocol)));
    const json_t *own = json_object_get(known, protocol);
    snprintf(lacking, sizeof lacking, "the type %s", dissection->message);
    return has_word(json_array_get(own, 0), dissection->message) &&
                   knows(json_array_get(own, 1), "", dissection->fields)
               ? NULL
               : lacking;
}
