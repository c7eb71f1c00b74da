/*
 * AS paths (RFC 4271, section 4.3). A path is held as the value of an AS_PATH attribute whose
 * AS numbers have four octets, unless a function takes `as_size`.
 */
#ifndef LIB_WIRE_BGP_AS_PATH_H
#define LIB_WIRE_BGP_AS_PATH_H

#include "lib/buffer.h"

#include <jansson.h>

enum {
    AS_SIZE_OLD = 2,
    AS_SIZE = 4,
};

bool as_path_valid(struct cursor path, size_t as_size);

/* Whether it has a segment of RFC 5065, which a speaker outside confederations must not take. */
bool as_path_has_confederation(struct cursor path);

/* The size of AS numbers with which a path from an unknown session reads best. */
size_t as_path_guess_size(struct cursor path);

/* Rewrites a valid path with numbers of another size. Those that do not fit become AS_TRANS. */
void as_path_convert(struct buffer *out, struct cursor path, size_t from_size, size_t to_size);

/* RFC 6793, section 4.2.3: the true path, from an old speaker's AS_PATH and its AS4_PATH. */
void as_path_merge(struct buffer *out, struct cursor path, struct cursor as4_path);

void as_path_prepend(struct buffer *out, struct cursor path, uint32_t as);

/* As the decision process counts: a set is one. */
uint32_t as_path_length(struct cursor path);

/* The AS that the path was learned from: 0 if it is empty, or starts with a set. */
uint32_t as_path_first(struct cursor path);

bool as_path_contains(struct cursor path, uint32_t as);
bool as_path_needs_four_octets(struct cursor path);

/* Copies a path that is a plain sequence of at most `capacity` numbers. Returns 0 for others. */
size_t as_path_flatten(struct cursor path, uint32_t *numbers, size_t capacity);

/* An array of numbers, in which a set is an inner array. */
json_t *as_path_json(struct cursor path, size_t as_size);

#endif
