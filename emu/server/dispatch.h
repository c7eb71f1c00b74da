/* The table of what a command may ask. docs/internals/programs.md has the JSON. */
#ifndef EMU_SERVER_DISPATCH_H
#define EMU_SERVER_DISPATCH_H

#include "emu/supervisor/request.h"

enum {
    DISPATCH_REQUESTS_MAX = 16384 /* unanswered, over all connections */
};

/* Hands a new request of a server's supervisor to its handler. */
void dispatch_request(struct lab_request *request);

#endif
