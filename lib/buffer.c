#include "lib/buffer.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    FIRST_CAPACITY = 128
};

/* Returns the end of the contents, with room there for `size` bytes and a terminator. */
static inline uint8_t *reserve(struct buffer *buffer, size_t size)
{
    if (!buffer->data || buffer->capacity - buffer->size <= size) {
        size_t needed = buffer->size + size + 1;
        buffer->capacity = needed < FIRST_CAPACITY ? FIRST_CAPACITY : needed + needed / 2;
        buffer->data = xreallocarray(buffer->data, buffer->capacity, 1);
    }
    return buffer->data + buffer->size;
}

static void set_uint(struct buffer *buffer, size_t offset, uint64_t value, size_t size)
{
    assert(offset + size <= buffer->size);
    for (size_t i = size; i-- > 0; value >>= 8)
        buffer->data[offset + i] = (uint8_t)value;
}

static void put_uint(struct buffer *buffer, uint64_t value, size_t size)
{
    reserve(buffer, size);
    buffer->size += size;
    set_uint(buffer, buffer->size - size, value, size);
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}

void buffer_put(struct buffer *buffer, const void *data, size_t size)
{
    if (size)
        memcpy(reserve(buffer, size), data, size);
    buffer->size += size;
}

void buffer_put_zeros(struct buffer *buffer, size_t count)
{
    memset(reserve(buffer, count), 0, count);
    buffer->size += count;
}

void buffer_put_u8(struct buffer *buffer, uint8_t value)
{
    *reserve(buffer, 1) = value;
    buffer->size++;
}

void buffer_put_u16(struct buffer *buffer, uint16_t value)
{
    put_uint(buffer, value, 2);
}

void buffer_put_u32(struct buffer *buffer, uint32_t value)
{
    put_uint(buffer, value, 4);
}

void buffer_put_u64(struct buffer *buffer, uint64_t value)
{
    put_uint(buffer, value, 8);
}

void buffer_put_float(struct buffer *buffer, float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    buffer_put_u32(buffer, bits);
}

void buffer_pad(struct buffer *buffer, size_t start, size_t unit)
{
    buffer_put_zeros(buffer, (unit - (buffer->size - start) % unit) % unit);
}

void buffer_set_u8(struct buffer *buffer, size_t offset, uint8_t value)
{
    set_uint(buffer, offset, value, 1);
}

void buffer_set_u16(struct buffer *buffer, size_t offset, uint16_t value)
{
    set_uint(buffer, offset, value, 2);
}

void buffer_set_u32(struct buffer *buffer, size_t offset, uint32_t value)
{
    set_uint(buffer, offset, value, 4);
}

void buffer_consume(struct buffer *buffer, size_t size)
{
    assert(size <= buffer->size);
    buffer->size -= size;
    if (buffer->size)
        memmove(buffer->data, buffer->data + size, buffer->size);
}

static PRINTF_LIKE(2, 0) void put_formatted(struct buffer *buffer, const char *format,
                                            va_list arguments)
{
    for (size_t room = 0;;) {
        char *end = (char *)reserve(buffer, room);
        room = buffer->capacity - buffer->size;
        va_list copy;
        va_copy(copy, arguments);
        int length = vsnprintf(end, room, format, copy);
        va_end(copy);
        if (length < 0)
            return;
        if ((size_t)length < room) {
            buffer->size += (size_t)length;
            return;
        }
        room = (size_t)length;
    }
}

static void put_decimal(struct buffer *buffer, size_t value)
{
    char digits[20], *end = digits + sizeof digits, *first = end;
    do
        *--first = (char)('0' + value % 10);
    while (value /= 10);
    buffer_put(buffer, first, (size_t)(end - first));
}

/* Plain %s, %u and %zu are done here: vsnprintf() would take a third of the time of `trace`. */
void buffer_printf(struct buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    for (;;) {
        const char *mark = strchrnul(format, '%');
        buffer_put(buffer, format, (size_t)(mark - format));
        if (!*mark)
            break;
        format = mark + 2;
        if (mark[1] == 's') {
            const char *text = va_arg(arguments, const char *);
            text = text ? text : "(null)";
            buffer_put(buffer, text, strlen(text));
        } else if (mark[1] == 'u') {
            put_decimal(buffer, va_arg(arguments, unsigned));
        } else if (mark[1] == 'z' && mark[2] == 'u') {
            put_decimal(buffer, va_arg(arguments, size_t));
            format++;
        } else {
            format = mark; /* clang accepts no other variable as a format */
            put_formatted(buffer, format, arguments);
            break;
        }
    }
    va_end(arguments);
    buffer_text(buffer);
}

const char *buffer_text(struct buffer *buffer)
{
    *reserve(buffer, 0) = '\0';
    return (const char *)buffer->data;
}

char *buffer_take_text(struct buffer *buffer)
{
    char *text = (char *)buffer_text(buffer);
    *buffer = (struct buffer){0};
    return text;
}
