#include "emu/cli/call_log.h"

#include "lib/json.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct call_log {
    struct session *session;
    FILE *events;   /* or NULL */
    json_t *calls;  /* in the order in which they were asked for */
    json_t *latest; /* by name, the last call that had it */
    json_t *fresh;  /* those of them that the last catching up added */
};

struct call_log *call_log_open(struct session *session, json_t *calls)
{
    struct call_log *log = xcalloc(1, sizeof *log);
    *log = (struct call_log){session, NULL, calls, json_object(), json_object()};
    json_t *info = NULL;
    if (session_request(session, "info", NULL, &info, &(struct failure){0})) {
        char *path = xasprintf("%s/events.jsonl", json_get_string(info, "out"));
        log->events = fopen(path, "re");
        free(path);
    }
    json_decref(info);
    return log;
}

static json_t *add_call(struct call_log *log, const char *name)
{
    json_t *call = json_pack("{s:s}", "name", name);
    json_object_set(log->latest, name, call);
    json_array_append_new(log->calls, call);
    return call;
}

static void note_event(struct call_log *log, json_t *event, json_t *title)
{
    const char *kind = json_get_string(event, "event"), *name = json_get_string(event, "call");
    if (!kind || !name)
        return;
    json_t *call = json_object_get(log->latest, name);
    if (strcmp(kind, "call-requested") == 0) {
        call = add_call(log, name);
        json_object_set(log->fresh, name, call);
    } else if (!call || (strcmp(kind, "call-up") != 0 && strcmp(kind, "call-failed") != 0)) {
        return;
    }
    json_object_del(event, "event");
    json_object_del(event, "time");
    json_object_del(event, "call");
    json_object_update(call, event);
    if (!json_object_get(call, "test"))
        json_object_set(call, "test", title);
}

void call_log_catch_up(struct call_log *log, json_t *title)
{
    json_object_clear(log->fresh);
    if (!log->events)
        return;
    char *line = NULL;
    size_t capacity = 0;
    ssize_t length;
    while ((length = getline(&line, &capacity, log->events)) > 0 && line[length - 1] == '\n') {
        /* Of all events, only those that give a whole CALL have this key. */
        json_t *event = strstr(line, "\"setup_ms\"") ? json_loads(line, 0, NULL) : NULL;
        note_event(log, event, title);
        json_decref(event);
    }
    if (length > 0)
        fseeko(log->events, -length, SEEK_CUR);
    clearerr(log->events);
    free(line);
}

void call_log_note(struct call_log *log, const json_t *call, json_t *title)
{
    const char *name = json_get_string(call, "name");
    if (!name || json_object_get(log->fresh, name))
        return;
    json_t *own = add_call(log, name);
    json_object_update(own, (json_t *)call);
    json_object_set(own, "test", title);
}

json_t *call_log_names(const struct call_log *log)
{
    return log->latest;
}

void call_log_close(struct call_log *log)
{
    json_t *calls = NULL, *call;
    size_t i;
    session_request(log->session, "call.ls", NULL, &calls, &(struct failure){0});
    json_array_foreach(calls, i, call)
        json_object_update(json_object_get(log->latest, json_get_string(call, "name")), call);
    json_decref(calls);
    if (log->events)
        fclose(log->events);
    json_decref(log->latest);
    json_decref(log->fresh);
    free(log);
}
