#include "emu/cli/table.h"

#include "emu/cli/text.h"
#include "lib/buffer.h"
#include "lib/json.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum {
    GAP = 2,
    INDENT = 2,
    PADDED_MAX = 72, /* a longer cell pushes its own row to the right, and no other */
};

static void put_value(struct buffer *cell, json_t *value, unsigned depth);

static void put_members(struct buffer *cell, json_t *value, unsigned depth)
{
    const char *key, *separator = "";
    json_t *member;
    size_t i;
    buffer_printf(cell, "%s", depth ? "(" : "");
    json_array_foreach(value, i, member) {
        buffer_printf(cell, "%s", i ? " " : "");
        put_value(cell, member, depth + 1);
    }
    json_object_foreach(value, key, member) {
        buffer_printf(cell, "%s%s=", separator, key);
        put_value(cell, member, depth + 1);
        separator = " ";
    }
    buffer_printf(cell, "%s", depth ? ")" : "");
}

static void put_value(struct buffer *cell, json_t *value, unsigned depth)
{
    if (json_array_size(value) || json_object_size(value))
        put_members(cell, value, depth);
    else if (json_string_length(value))
        buffer_printf(cell, "%s", json_string_value(value));
    else if (json_is_integer(value))
        buffer_printf(cell, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        buffer_printf(cell, "%.13g", json_real_value(value));
    else if (json_is_boolean(value))
        buffer_printf(cell, "%s", json_is_true(value) ? "yes" : "no");
    else
        buffer_printf(cell, "-");
}

/* A value on one line, to be freed. */
static char *cell_text(json_t *value)
{
    struct buffer cell = {0};
    put_value(&cell, value, 0);
    char *text = text_printable(buffer_text(&cell));
    buffer_free(&cell);
    for (char *at = text; (at = strpbrk(at, "\t\n"));)
        *at = ' ';
    return text;
}

static char *heading_text(const char *key)
{
    char *text = text_printable(key);
    for (char *at = text; *at; at++)
        *at = (char)toupper((unsigned char)*at);
    return text;
}

/* Every key of every row, in the order first seen, with the width that it needs. */
static json_t *measure_columns(json_t *rows)
{
    json_t *widths = json_object(), *row, *value;
    const char *key;
    size_t i;
    json_array_foreach(rows, i, row) {
        json_object_foreach(row, key, value) {
            char *text = cell_text(value);
            size_t width = MAX(MIN(text_width(text), PADDED_MAX), text_width(key));
            if (width >= json_get_u32(widths, key))
                json_object_set_new(widths, key, json_integer((json_int_t)width));
            free(text);
        }
    }
    return widths;
}

/* With no row, prints the headings. */
static void print_row(FILE *out, int indent, json_t *widths, const json_t *row)
{
    const char *key;
    json_t *width;
    int padding = indent;
    json_object_foreach(widths, key, width) {
        char *text = row ? cell_text(json_object_get(row, key)) : heading_text(key);
        fprintf(out, "%*s%s", padding, "", text);
        padding = GAP + MAX((int)json_integer_value(width) - (int)text_width(text), 0);
        free(text);
    }
    fputc('\n', out);
}

static bool is_table(const json_t *value)
{
    for (size_t i = 0; i < json_array_size(value); i++)
        if (!json_is_object(json_array_get(value, i)))
            return false;
    return json_array_size(value) > 0;
}

static void print_value(FILE *out, int indent, json_t *value);

static void print_object(FILE *out, int indent, json_t *object)
{
    const char *key;
    json_t *member;
    json_object_foreach(object, key, member) {
        char *name = text_printable(key);
        bool is_block = is_table(member) || json_object_size(member);
        fprintf(out, "%*s%s:%s", indent, "", name, is_block ? "\n" : " ");
        print_value(out, is_block ? indent + INDENT : 0, member);
        free(name);
    }
}

static void print_value(FILE *out, int indent, json_t *value)
{
    if (is_table(value)) {
        json_t *widths = measure_columns(value);
        print_row(out, indent, widths, NULL);
        for (size_t i = 0; i < json_array_size(value); i++)
            print_row(out, indent, widths, json_array_get(value, i));
        json_decref(widths);
    } else if (json_object_size(value)) {
        print_object(out, indent, value);
    } else {
        char *text = cell_text(value);
        fprintf(out, "%*s%s\n", indent, "", text);
        free(text);
    }
}

void table_print(FILE *out, const json_t *value)
{
    if (json_is_array(value) && !json_array_size(value))
        fputs("(none)\n", out);
    else if (!json_is_object(value) || json_object_size(value))
        print_value(out, 0, (json_t *)value);
}

void table_print_nothing(FILE *out, const json_t *value)
{
    (void)out;
    (void)value;
}
