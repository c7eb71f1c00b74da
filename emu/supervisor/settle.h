/* Answers that are held back until routing has taken in what their requests changed. */
#ifndef EMU_SUPERVISOR_SETTLE_H
#define EMU_SUPERVISOR_SETTLE_H

#include "emu/supervisor/request.h"

/*
 * Like lab_request_reply(), once the lab has converged. If that takes too long, the request fails
 * if a node of the domain is stuck, and succeeds if other calls only keep it busy. `outcome` says
 * what has become of the call all the same, such as "is up", and must last.
 */
void settle_and_reply(struct lab_request *request, json_t *result, const struct lab_domain *domain,
                      const char *outcome);

/* No answer may be held any more. */
void settle_free(struct supervisor *supervisor);

#endif
