/* Reading members of JSON objects that our own programs wrote. A missing one is 0 or NULL. */
#ifndef LIB_JSON_H
#define LIB_JSON_H

#include "lib/ipv4.h"

#include <jansson.h>

static inline const char *json_get_string(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

static inline uint32_t json_get_u32(const json_t *object, const char *key)
{
    return (uint32_t)json_integer_value(json_object_get(object, key));
}

static inline double json_get_number(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static inline bool json_get_bool(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

static inline uint32_t json_get_ipv4(const json_t *object, const char *key)
{
    uint32_t address;
    return ipv4_parse(json_get_string(object, key), &address) ? address : 0;
}

#endif
