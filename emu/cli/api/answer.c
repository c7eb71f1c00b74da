#include "emu/cli/api/answer.h"

#include "emu/cli/invoke.h"
#include "emu/cli/text.h"

static int put_piece(const char *piece, size_t size, void *out)
{
    buffer_put(out, piece, size);
    return 0;
}

static void put_json(struct buffer *out, const json_t *value, size_t flags)
{
    size_t start = out->size;
    if (json_dump_callback(value, put_piece, out, JSON_COMPACT | JSON_ENCODE_ANY | flags) == 0)
        return;
    out->size = start;
    buffer_printf(out, "null");
}

void answer_put_value(struct buffer *out, const json_t *value)
{
    put_json(out, value, JSON_PRECISE);
}

void answer_begin_body(struct buffer *body, int status)
{
    buffer_printf(body, "\"status\":%d,\"result\":", status);
}

void answer_end_body(struct buffer *body, const struct failure *failure, const json_t *warnings)
{
    if (failure) {
        json_t *reason = text_json(failure->text);
        buffer_printf(body, ",\"reason\":");
        answer_put_value(body, reason);
        json_decref(reason);
    }
    if (json_array_size(warnings)) {
        buffer_printf(body, ",\"warnings\":");
        answer_put_value(body, warnings);
    }
}

void answer_with_body(struct buffer *out, const json_t *id, const char *body, size_t length)
{
    buffer_printf(out, "{\"id\":");
    put_json(out, id, 0); /* with every digit */
    buffer_put_u8(out, ',');
    buffer_put(out, body, length);
    buffer_printf(out, "}\n");
}

static void answer(struct buffer *out, const json_t *id, json_t *result,
                   const struct failure *failure, json_t *warnings)
{
    struct buffer body = {0};
    answer_begin_body(&body, failure ? (int)failure->status : EXIT_DONE);
    answer_put_value(&body, result);
    answer_end_body(&body, failure, warnings);
    answer_with_body(out, id, (const char *)body.data, body.size);
    buffer_free(&body);
    json_decref(result);
    json_decref(warnings);
}

void answer_with_failure(struct buffer *out, const json_t *id, const struct failure *failure)
{
    answer(out, id, invocation_failure_json(failure), failure, NULL);
}

void answer_with_result(struct buffer *out, const json_t *id, json_t *result, json_t *warnings)
{
    answer(out, id, result, NULL, warnings);
}
