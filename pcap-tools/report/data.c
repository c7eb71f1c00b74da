#include "pcap-tools/report/parts.h"

#include "lib/json.h"
#include "lib/wire/dissect.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    EVENT_MEGABYTES_MAX = 32,
    PRINTED_MEGABYTES_MAX = 2,
    HISTORY_MEGABYTES_MAX = 6,
};

/* In JSON a "<" can only be inside a string, where its escape means the same. */
static int put_escaped(const char *text, size_t size, void *out)
{
    for (const char *bracket; (bracket = memchr(text, '<', size));) {
        size_t before = (size_t)(bracket - text);
        buffer_put(out, text, before);
        buffer_printf(out, "\\u003c");
        text += before + 1;
        size -= before + 1;
    }
    buffer_put(out, text, size);
    return 0;
}

void report_put_line(struct buffer *out, json_t *line)
{
    json_dump_callback(line, put_escaped, out, JSON_COMPACT | JSON_PRECISE);
    buffer_put_u8(out, '\n');
    json_decref(line);
}

void report_put_warning(struct buffer *out, const char *text)
{
    json_t *string = json_string(text);
    report_put_line(out,
                    json_pack("{s:o}", "warning",
                              string ? string : dissect_text(cursor_over(text, strlen(text)))));
}

static void warn_of_file(struct buffer *out, const char *name, const char *problem)
{
    char *text = xasprintf("%s cannot be read: %s.", name, problem);
    report_put_warning(out, text);
    free(text);
}

static FILE *open_in(const char *directory, const char *name)
{
    char *path = xasprintf("%s/%s", directory, name);
    FILE *file = fopen(path, "re");
    free(path);
    return file;
}

/* A copy of an object, without one member. What is inside the others is shared. */
static json_t *copy_without(json_t *object, const char *key)
{
    json_t *copy = json_copy(object);
    json_object_del(copy, key);
    return copy;
}

/*
 * What the steps gave is most of the results. The page shows what they printed, while there is
 * `room`. The first release did not note that, except for a program's output.
 */
static json_t *abridge_step(json_t *step, size_t *room)
{
    json_t *brief = copy_without(step, "result"), *printed = json_object_get(step, "printed");
    if (!printed)
        printed = json_object_get(json_object_get(step, "result"), "output");
    json_object_del(brief, "printed");
    size_t size = json_string_length(printed);
    if (size && size <= *room) {
        json_object_set(brief, "output", printed);
        *room -= size;
    }
    return brief;
}

static json_t *abridge(json_t *results)
{
    json_t *brief = copy_without(results, "calls"), *tests = json_array(), *test, *step;
    size_t i, j, room = (size_t)PRINTED_MEGABYTES_MAX << 20;
    json_array_foreach(json_object_get(results, "tests"), i, test) {
        json_t *own = copy_without(test, "output"), *steps = json_array();
        json_array_foreach(json_object_get(test, "steps"), j, step)
            json_array_append_new(steps, abridge_step(step, &room));
        json_object_set_new(own, "steps", steps);
        json_array_append_new(tests, own);
    }
    json_object_set_new(brief, "tests", tests);
    return json_pack("{s:o}", "results", brief);
}

/* A lab that was started with `up` has none. */
static void put_saved_results(struct buffer *out, const char *directory)
{
    FILE *file = open_in(directory, "results.json");
    if (!file)
        return;
    json_error_t error;
    json_t *results = json_loadf(file, 0, &error);
    fclose(file);
    if (json_is_array(json_object_get(results, "tests")))
        report_put_line(out, abridge(results));
    else
        warn_of_file(out, "results.json", results ? "it has no tests" : error.text);
    json_decref(results);
}

/*
 * The lines go in as they are: the page parses them, and counts those that it cannot. Closes the
 * file, and returns whether all of it fitted.
 */
static bool put_lines(struct buffer *out, FILE *file, size_t megabytes)
{
    char *line = NULL;
    size_t capacity = 0, limit = out->size + (megabytes << 20);
    ssize_t length;
    bool fits = true;
    while (fits && (length = getline(&line, &capacity, file)) > 0 && line[length - 1] == '\n')
        if ((fits = out->size + (size_t)length <= limit))
            put_escaped(line, (size_t)length, out);
    free(line);
    fclose(file);
    return fits;
}

static void put_events(struct buffer *out, const char *directory)
{
    FILE *file = open_in(directory, "events.jsonl");
    if (!file)
        warn_of_file(out, "events.jsonl", strerror(errno));
    else if (!put_lines(out, file, EVENT_MEGABYTES_MAX))
        report_put_warning(out, "The replay ends early: events.jsonl is too long for a page.");
}

/* Not every run has the file. */
static void put_history(struct buffer *out, const char *directory)
{
    FILE *file = open_in(directory, "te-databases.jsonl");
    if (!file)
        return;
    bool is_whole = put_lines(out, file, HISTORY_MEGABYTES_MAX);
    report_put_line(out, json_pack("{s:s}", "history", is_whole ? "whole" : "cut"));
}

/* Beside a live page, results.json may be only half written; its events say as much. */
void report_put_data(struct buffer *out, const struct report_run *run, bool live)
{
    report_put_line(out, json_pack("{s:O, s:b}", "network", run->lab, "live", live));
    if (run->results)
        report_put_line(out, abridge(run->results));
    else if (!live)
        put_saved_results(out, run->directory);
    put_events(out, run->directory);
    put_history(out, run->directory);
    const char *tap = json_get_string(json_object_get(run->lab, "settings"), "tap");
    if (tap && strcmp(tap, "none") == 0)
        report_put_warning(out, "There are no messages, because the lab's tap setting is none.");
    else
        report_put_messages(out, run->directory);
}
