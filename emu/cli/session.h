/* The running lab that commands act on. It is found when a command first needs it. */
#ifndef EMU_CLI_SESSION_H
#define EMU_CLI_SESSION_H

#include "emu/client/launch.h"

/* A zeroed session is ready. It owns its members, which its creator may set. */
struct session {
    char *lab_name; /* NULL takes $ASONLAB_LAB, or the only running lab */
    struct lab_client *client;
    struct lab *lab;
    bool in_scenario;
    bool owns_labs; /* `up` turns it to the new lab, which then ends with it */
};

/* Turns to the running lab of that name. */
void session_select(struct session *session, const char *lab_name);

struct lab_client *session_client(struct session *session, struct failure *failure);
const struct lab *session_lab(struct session *session, struct failure *failure);

/* Sends the request `name` with `arguments`, which are borrowed. They and `result` may be NULL. */
bool session_request(struct session *session, const char *name, const json_t *arguments,
                     json_t **result, struct failure *failure);

/* Whether the lab still answers. */
bool session_is_alive(struct session *session);

/* Leaves the session zeroed. */
void session_close(struct session *session);

#endif
