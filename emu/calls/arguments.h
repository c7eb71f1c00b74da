/* Checks the arguments of `call add`, and puts them as the source must hear them. */
#ifndef EMU_CALLS_ARGUMENTS_H
#define EMU_CALLS_ARGUMENTS_H

#include "emu/supervisor/request.h"

/* The source's request; or NULL, and then the command's has failed. */
json_t *call_arguments_read(struct lab_request *request, struct node_process *ends[2]);

/* Why the lab file rules the call out, which no node can know; or NULL. */
const char *call_arguments_obstacle(const struct lab_node *source,
                                    const struct lab_node *destination);

#endif
