#ifndef TESTS_SIM_HARNESS_CATALOGUED_H
#define TESTS_SIM_HARNESS_CATALOGUED_H

#include "lib/wire/dissect.h"

/* What the catalogue lacks of this message's type and fields, or NULL. Valid until the next call.
 */
const char *catalogue_lacks(const struct dissection *dissection);

#endif
