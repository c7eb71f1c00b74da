#include "emu/lab/source.h"

#include "emu/lab/lab.h"
#include "emu/lab/text_file.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

static const char white_space[] = " \t\n";

struct lab_source *lab_source_create(const char *name)
{
    struct lab_source *source = xcalloc(1, sizeof *source);
    source->name = xstrdup(name);
    return source;
}

void lab_source_free(struct lab_source *source)
{
    if (!source)
        return;
    free(source->name);
    buffer_free(&source->text);
    free(source);
}

static size_t line_of(const char *text, const char *position)
{
    size_t line = 1;
    for (; text < position; text++)
        line += *text == '\n';
    return line;
}

/* Jansson keeps no positions, so the functions below walk the text again to find a place. */

/* Passes a whole string, or else one character. A string that is left open ends with its line. */
static const char *skip_token(const char *at)
{
    if (*at != '"')
        return at + (*at != '\0');
    for (at++; *at && *at != '"' && *at != '\n'; at++)
        at += at[0] == '\\' && at[1];
    return at + (*at != '\0');
}

static int depth_change(char character)
{
    return (character == '{' || character == '[') - (character == '}' || character == ']');
}

/* From the start of a member or element to the start of the next, or NULL after the last. */
static const char *next_item(const char *at)
{
    for (int depth = 0; *at && depth >= 0; at = skip_token(at)) {
        if (*at == ',' && depth == 0)
            return at + 1 + strspn(at + 1, white_space);
        depth += depth_change(*at);
    }
    return NULL;
}

static bool is_member(const char *at, const char *key)
{
    json_t *name = json_loadb(at, skip_token(at) - at, JSON_DECODE_ANY, NULL);
    bool same = json_is_string(name) && strcmp(json_string_value(name), key) == 0;
    json_decref(name);
    return same;
}

/* Returns the place's value or NULL, and leaves in `*nearest` the last step that was found. */
static const char *locate(const char *text, const struct place *place, const char **nearest)
{
    if (!place->parent)
        return *nearest = text + strspn(text, white_space);

    const char *at = locate(text, place->parent, nearest);
    if (!at || *at != (place->key ? '{' : '['))
        return NULL;
    at += 1 + strspn(at + 1, white_space);
    for (size_t i = 0; at && !(place->key ? is_member(at, place->key) : i == place->index); i++)
        at = next_item(at);
    if (!at)
        return NULL;
    *nearest = at;
    if (!place->key)
        return at;
    at = skip_token(at);
    return at + strspn(at, ": \t\n");
}

static struct lab_source *put_path(struct buffer *path, const struct place *place)
{
    if (!place->parent)
        return place->source;
    struct lab_source *source = put_path(path, place->parent);
    if (place->key)
        buffer_printf(path, "%s%.80s", path->size ? "." : "", place->key);
    else
        buffer_printf(path, "[%zu]", place->index);
    return source;
}

bool fail_at(struct failure *failure, const struct place *place, const char *format, ...)
{
    char cause[sizeof failure->text], line[32] = "";
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);

    struct buffer path = {0};
    struct lab_source *source = put_path(&path, place);
    if (source->text.size) {
        const char *text = buffer_text(&source->text), *nearest = text;
        locate(text, place, &nearest);
        snprintf(line, sizeof line, ":%zu", line_of(text, nearest));
    }
    fail(failure, EXIT_USAGE, "%s%s: %s%s%s", source->name, line, buffer_text(&path),
         path.size ? ": " : "", cause);
    buffer_free(&path);
    return false;
}

/* Makes spaces of each comment, so that all else keeps its place. Returns one that never ends. */
static const char *blank_comments(char *text)
{
    for (char *at = text; *at;) {
        if (at[0] != '/' || (at[1] != '/' && at[1] != '*')) {
            at += skip_token(at) - at;
            continue;
        }
        const char *end = at[1] == '/' ? strchrnul(at, '\n') : strstr(at + 2, "*/");
        if (!end)
            return at;
        for (end += at[1] == '*' ? 2 : 0; at < end; at++)
            *at = *at == '\n' ? '\n' : ' ';
    }
    return NULL;
}

/* Likewise of a comma between a value and a closing bracket. Any other is left to be refused. */
static void blank_trailing_commas(char *text)
{
    char last = '['; /* before `at`, and no white space */
    for (char *at = text; *at; at += skip_token(at) - at) {
        if (*at == ',' && !strchr("[{,:", last) &&
            depth_change(at[1 + strspn(at + 1, white_space)]) < 0)
            *at = ' ';
        if (!strchr(white_space, *at))
            last = *at;
    }
}

static const char *find_deep_nesting(const char *text)
{
    int depth = 0;
    for (const char *at = text; *at; at = skip_token(at)) {
        depth += depth_change(*at);
        if (depth > LAB_NESTING_MAX)
            return at;
    }
    return NULL;
}

/* What to do about a syntax error, for the slips that people make when they type JSON. */
static const char *syntax_cure(const char *text, const json_error_t *error)
{
    if (json_error_code(error) == json_error_duplicate_key)
        return "; keep one of the two";
    if (json_error_code(error) == json_error_invalid_utf8)
        return "; save the file as UTF-8";
    if (json_error_code(error) == json_error_premature_end_of_input)
        return "; the file is cut short, or a bracket is not closed";
    if (text[0] == '<' || strncmp(text, "graph", strlen("graph")) == 0 || text[0] == '?')
        return "; a lab file is JSON, and \"asonlab import\" makes one from a graph";

    size_t end = error->position > 0 ? strnlen(text, error->position) : 0;
    if (end == 0)
        return "";
    char last = text[--end];
    while (end > 0 && strchr(white_space, text[end - 1]))
        end--;
    if (last == ',' && end > 0 && strchr("[{,", text[end - 1]))
        return "; remove this comma";
    if (last == '*' && text[end + strspn(text + end, white_space) + 1] == '/')
        return "; no comment is open here, and comments do not nest";
    if (last == '/' || last == '#')
        return "; a comment begins with // or /*";
    if (last == '\'' || strstr(error->text, "\u201c"))
        return "; JSON takes only straight double quotes";
    if (strstr(error->text, "'}' expected") == error->text ||
        strstr(error->text, "']' expected") == error->text)
        return "; is a comma missing before it?";
    if (isalpha((unsigned char)last))
        return "; keys and text need double quotes, and true and false are in lower case";
    if (last == '.')
        return "; a number needs a digit on each side of its point";
    return "";
}

json_t *lab_source_parse(struct lab_source *source, struct failure *failure)
{
    if (!text_file_normalise(&source->text, source->name, failure))
        return NULL;
    char *text = (char *)buffer_text(&source->text);
    bool is_empty = !text[strspn(text, white_space)];
    const char *open = blank_comments(text);
    if (open) {
        fail(failure, EXIT_USAGE,
             "%s:%zu: the comment that begins here is not closed; end it with */", source->name,
             line_of(text, open));
        return NULL;
    }
    blank_trailing_commas(text);
    const char *deep = find_deep_nesting(text);
    if (!text[strspn(text, white_space)]) {
        fail(failure, EXIT_USAGE, "%s: the file is empty%s", source->name,
             is_empty ? "" : " but for comments");
        return NULL;
    }
    if (deep) {
        fail(failure, EXIT_USAGE, "%s:%zu: nested deeper than the limit of %d levels", source->name,
             line_of(text, deep), LAB_NESTING_MAX);
        return NULL;
    }

    json_error_t error;
    json_t *document = json_loads(text, JSON_REJECT_DUPLICATES | JSON_DECODE_ANY, &error);
    if (!document && json_error_code(&error) == json_error_null_character)
        snprintf(error.text, sizeof error.text, "text cannot hold \\u0000");
    if (!document)
        fail(failure, EXIT_USAGE, "%s:%d: not valid JSON: %s%s", source->name, error.line,
             error.text, syntax_cure(text, &error));
    return document;
}

json_t *lab_source_read(const char *path, struct failure *failure)
{
    struct lab_source *source = lab_source_create(path);
    json_t *document = text_file_read(path, LAB_FILE_BYTES_MAX, &source->text, failure)
                           ? lab_source_parse(source, failure)
                           : NULL;
    lab_source_free(source);
    return document;
}
