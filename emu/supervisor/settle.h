/* Answers that are held back until routing has taken in what their orders changed. */
#ifndef EMU_SUPERVISOR_SETTLE_H
#define EMU_SUPERVISOR_SETTLE_H

#include "emu/supervisor/control.h"

/*
 * Like order_reply(), once the lab has converged. The order has succeeded whatever else is wrong
 * with the lab, so the answer also goes if that takes too long.
 */
void settle_and_reply(struct order *order, json_t *result);

#endif
