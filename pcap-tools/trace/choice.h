/* The objects of a message that `trace --object` shows, chosen by their keys in its fields. */
#ifndef PCAP_TOOLS_TRACE_CHOICE_H
#define PCAP_TOOLS_TRACE_CHOICE_H

#include "lib/failure.h"

#include <jansson.h>

/*
 * `lists` is an array of strings, each with commas between its names. A name is a key or a dotted
 * path, in any case. If no message has it at the top, it stands for that key at any depth.
 * `protocols` ends with NULL, or is NULL for all. Returns NULL if a name is not one of theirs.
 */
json_t *choice_read(const json_t *lists, const char *const *protocols, struct failure *failure);

/* A new object with only the chosen parts of `fields`. It is empty if there are none. */
json_t *choice_apply(const json_t *choice, json_t *fields);

#endif
