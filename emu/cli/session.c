#include "emu/cli/session.h"

#include <stdlib.h>
#include <string.h>

void session_select(struct session *session, const char *lab_name)
{
    if (session->lab_name && strcmp(session->lab_name, lab_name) == 0)
        return;
    session_close(session);
    session->lab_name = xstrdup(lab_name);
}

struct lab_client *session_client(struct session *session, struct failure *failure)
{
    if (!session->client)
        session->client = lab_client_open(session->lab_name, failure);
    return session->client;
}

const struct lab *session_lab(struct session *session, struct failure *failure)
{
    json_t *document = NULL;
    if (!session->lab && session_request(session, "lab", NULL, &document, failure))
        session->lab = lab_from_json(document, "lab.json", NULL, failure);
    json_decref(document);
    return session->lab;
}

bool session_request(struct session *session, const char *name, const json_t *arguments,
                     json_t **result, struct failure *failure)
{
    if (!session_client(session, failure))
        return false;
    json_t *request = arguments ? json_deep_copy(arguments) : json_object(), *answer = NULL;
    json_object_set_new(request, "command", json_string(name));
    bool ok = lab_client_request(session->client, request, &answer, failure);
    if (result && !json_is_null(answer))
        *result = answer;
    else
        json_decref(answer);
    return ok;
}

bool session_is_alive(struct session *session)
{
    struct failure ignored;
    return session_request(session, "info", NULL, NULL, &ignored);
}

void session_close(struct session *session)
{
    if (session->client)
        lab_client_close(session->client);
    lab_free(session->lab);
    free(session->lab_name);
    *session = (struct session){0};
}
