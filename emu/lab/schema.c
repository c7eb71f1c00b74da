/* The rows of keys.c as a JSON Schema (draft 7). */
#include "emu/lab/lab.h"
#include "emu/lab/shape.h"

#include <ctype.h>
#include <math.h>

static json_t *schema_of(const struct shape *shape);

static json_t *bound(double value)
{
    return value == floor(value) ? json_integer((json_int_t)value) : json_real(value);
}

static json_t *name_schema(void)
{
    return json_pack("{s:s, s:o}", "type", "string", "pattern",
                     json_sprintf("^[A-Za-z0-9_.-]{1,%d}$", NAME_LENGTH_MAX));
}

/* The list is for an editor's completion; the pattern admits the words in any case. */
static json_t *word_schema(const char *const *words)
{
    json_t *list = json_array();
    struct buffer pattern = {0};
    for (; *words; words++) {
        json_array_append_new(list, json_string(*words));
        buffer_printf(&pattern, "%s", pattern.size ? "|" : "^(");
        for (const char *letter = *words; *letter; letter++) {
            if (islower((unsigned char)*letter))
                buffer_printf(&pattern, "[%c%c]", *letter, toupper((unsigned char)*letter));
            else
                buffer_put_u8(&pattern, *letter);
        }
    }
    json_t *schema = json_pack("{s:s, s:[{s:o}, {s:s+}]}", "type", "string", "anyOf", "enum", list,
                               "pattern", buffer_text(&pattern), ")$");
    buffer_free(&pattern);
    return schema;
}

static json_t *list_schema(const struct shape *shape)
{
    return json_pack("{s:s, s:o, s:o, s:o}", "type", "array", "minItems", bound(shape->min),
                     "maxItems", bound(shape->max), "items", schema_of(shape->item));
}

static json_t *object_schema(const struct lab_key *keys)
{
    json_t *properties = json_object(), *required = json_array();
    for (const struct lab_key *key = keys; key->name; key++) {
        json_t *property = json_pack("{s:s}", "description", key->help);
        if (key->fallback == KEY_REQUIRED)
            json_array_append_new(required, json_string(key->name));
        else if (key->fallback)
            json_object_set_new(property, "default",
                                json_loads(key->fallback, JSON_DECODE_ANY, NULL));
        json_object_update_new(property, schema_of(key->shape));
        json_object_set_new(properties, key->name, property);
    }
    return json_pack("{s:s, s:b, s:o, s:o}", "type", "object", "additionalProperties", false,
                     "required", required, "properties", properties);
}

static json_t *schema_of(const struct shape *shape)
{
    switch (shape->kind) {
    case SHAPE_ANY:
        break;
    case SHAPE_BOOLEAN:
        return json_pack("{s:s}", "type", "boolean");
    case SHAPE_INTEGER:
    case SHAPE_NUMBER:
        return json_pack("{s:s, s:o, s:o}", "type",
                         shape->kind == SHAPE_INTEGER ? "integer" : "number", "minimum",
                         bound(shape->min), "maximum", bound(shape->max));
    case SHAPE_TEXT:
        return json_pack("{s:s}", "type", "string");
    case SHAPE_NAME:
        return name_schema();
    case SHAPE_WORD:
        return word_schema(shape->words);
    case SHAPE_ADDRESS:
        return json_pack("{s:s, s:s}", "type", "string", "format", "ipv4");
    case SHAPE_LIST:
        return list_schema(shape);
    case SHAPE_MAP:
        return json_pack("{s:s, s:o, s:o, s:o, s:o}", "type", "object", "minProperties",
                         bound(shape->min), "maxProperties", bound(shape->max), "propertyNames",
                         name_schema(), "additionalProperties", schema_of(shape->item));
    case SHAPE_OBJECT:
        return object_schema(shape->keys);
    case SHAPE_ONE_OR_LIST:
        return json_pack("{s:[o, o]}", "anyOf", schema_of(shape->item), list_schema(shape));
    }
    return json_object();
}

json_t *lab_schema(void)
{
    json_t *schema = json_pack("{s:s, s:s}", "$schema", "http://json-schema.org/draft-07/schema#",
                               "title", "asonlab lab file");
    json_object_update_new(schema, schema_of(&lab_file_shape));
    return schema;
}
