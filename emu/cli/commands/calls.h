/* Reading the JSON of a call. */
#ifndef EMU_CLI_COMMANDS_CALLS_H
#define EMU_CLI_COMMANDS_CALLS_H

#include <jansson.h>

/* The names of the nodes that `hops` pass, from the first to the last. */
json_t *call_route(const json_t *hops);

/* A route as "a > b > c", to be freed. */
char *call_route_text(const json_t *route);

#endif
