/* `link drop`, `link hold` and `link release`: faults that befall chosen messages. */
#ifndef EMU_SUPERVISOR_TAMPER_H
#define EMU_SUPERVISOR_TAMPER_H

#include "emu/supervisor/request.h"

void tamper_drop(struct lab_request *request);
void tamper_hold(struct lab_request *request);
void tamper_release(struct lab_request *request);

/* What each of those checks first, and a scenario before its lab starts. */
bool tamper_check_drop(const json_t *values, const struct lab *lab, struct failure *failure);
bool tamper_check_hold(const json_t *values, const struct lab *lab, struct failure *failure);
bool tamper_check_link(const json_t *values, const struct lab *lab, struct failure *failure);

/* Whether RSVP or OBGP has had a message taken since then, or is stuck behind one. */
bool tamper_has_delayed_signalling(const struct supervisor *supervisor, usec_t since);

/* The drops and holds that are in force on a link, in an array. */
json_t *tamper_rules_on(const struct supervisor *supervisor, const struct lab_link *link);

/* A sentence about the drops and holds that have not met a message, or NULL if all have. */
json_t *tamper_describe_idle(const struct supervisor *supervisor);

void tamper_free(struct supervisor *supervisor);

#endif
