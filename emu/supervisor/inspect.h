/* The requests that only look at a lab, or pass something on. docs/internals/programs.md has their
 * JSON. */
#ifndef EMU_SUPERVISOR_INSPECT_H
#define EMU_SUPERVISOR_INSPECT_H

#include "emu/supervisor/request.h"

void inspect_info(struct lab_request *request);
void inspect_lab(struct lab_request *request);
void inspect_show(struct lab_request *request);
void inspect_nodes(struct lab_request *request);
void inspect_links(struct lab_request *request);
void inspect_request(struct lab_request *request);
void inspect_discover(struct lab_request *request);
void inspect_add_event(struct lab_request *request);
void inspect_capture(struct lab_request *request);

/* The capture's totals, with "crash" and "warning" if there was one. */
json_t *inspect_totals(struct supervisor *supervisor);

#endif
