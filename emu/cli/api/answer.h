/* The API's answers. A worker writes an answer's body, which is all of it but the id. */
#ifndef EMU_CLI_API_ANSWER_H
#define EMU_CLI_API_ANSWER_H

#include "lib/buffer.h"
#include "lib/failure.h"

#include <jansson.h>

/* A body is begun, given the text of its result, and ended. `failure` and `warnings` may be NULL.
 */
void answer_begin_body(struct buffer *body, int status);
void answer_end_body(struct buffer *body, const struct failure *failure, const json_t *warnings);

/* A value on one line, without the line feed. NULL is null. */
void answer_put_value(struct buffer *out, const json_t *value);

/* Each appends a whole line. An `id` of NULL is null. */
void answer_with_body(struct buffer *out, const json_t *id, const char *body, size_t length);
void answer_with_failure(struct buffer *out, const json_t *id, const struct failure *failure);
/* Takes the references to `result` and to `warnings`. */
void answer_with_result(struct buffer *out, const json_t *id, json_t *result, json_t *warnings);

#endif
