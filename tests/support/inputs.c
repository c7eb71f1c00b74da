/* Where tests get their inputs: seeds, literals, and files from outside the project. */
#include "tests/support/test.h"

#include <ctype.h>
#include <limits.h>
#include <stdarg.h>
#include <stdlib.h>

const char *test_data_path(const char *name)
{
    static char path[PATH_MAX];
    const char *folder = getenv("ASONLAB_TEST_DATA");
    if (!folder || !*folder) {
        test_skip("ASONLAB_TEST_DATA is not set");
        return NULL;
    }
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

static uint32_t from_environment(const char *name, uint32_t usual)
{
    const char *text = getenv(name);
    return text ? (uint32_t)strtoul(text, NULL, 10) : usual;
}

uint32_t test_seed_count(uint32_t usual)
{
    return from_environment("ASONLAB_SEEDS", usual);
}

uint32_t test_first_seed(void)
{
    return from_environment("ASONLAB_SEED", 1);
}

json_t *test_json(const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0)
        abort();
    for (char *quote = text; (quote = strchr(quote, '\''));)
        *quote = '"';
    json_error_t error;
    json_t *value = json_loads(text, JSON_DECODE_ANY, &error);
    free(text);
    if (!value)
        test_abort(__FILE__, __LINE__, error.text);
    return value;
}

struct buffer test_bytes(const char *hex)
{
    struct buffer bytes = {0};
    while (*hex) {
        if (isspace((unsigned char)*hex)) {
            hex++;
            continue;
        }
        if (!isxdigit((unsigned char)hex[0]) || !isxdigit((unsigned char)hex[1]))
            test_abort(__FILE__, __LINE__, "not pairs of hexadecimal digits");
        buffer_put_u8(&bytes, (uint8_t)strtoul((char[]){hex[0], hex[1], '\0'}, NULL, 16));
        hex += 2;
    }
    return bytes;
}
