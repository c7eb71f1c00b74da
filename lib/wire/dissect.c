#include "lib/wire/dissect.h"

#include <math.h>

static json_t *string_from(struct buffer *text)
{
    json_t *string = json_string_nocheck(buffer_text(text));
    buffer_free(text);
    return string;
}

json_t *dissect_bytes(struct cursor bytes)
{
    static const char digits[] = "0123456789abcdef";
    struct buffer text = {0};
    while (bytes.left) {
        uint8_t byte = cursor_u8(&bytes);
        buffer_put(&text, (char[]){digits[byte >> 4], digits[byte & 0xf]}, 2);
    }
    return string_from(&text);
}

json_t *dissect_text(struct cursor bytes)
{
    struct buffer text = {0};
    while (bytes.left) {
        size_t plain = 0;
        while (plain < bytes.left && bytes.data[plain] >= ' ' && bytes.data[plain] <= '~')
            plain++;
        buffer_put(&text, cursor_take(&bytes, plain).data, plain);
        if (bytes.left)
            buffer_printf(&text, "\\x%02x", cursor_u8(&bytes));
    }
    return string_from(&text);
}

json_t *dissect_float(float value)
{
    return isfinite(value) ? json_real(value) : json_null();
}
