#include "lib/wire/tlv.h"

enum {
    HEADER_SIZE = 4,
    ALIGNMENT = 4,
};

static size_t uncounted(enum tlv_length counted)
{
    return counted == TLV_VALUE_ONLY ? HEADER_SIZE : 0;
}

bool tlv_next(struct cursor *tlvs, enum tlv_length counted, struct tlv *tlv)
{
    if (!tlvs->left)
        return false;
    struct cursor header = *tlvs;
    tlv->type = cursor_u16(&header);
    size_t size = cursor_u16(&header) + uncounted(counted);
    size_t padded = (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    /* Some OSPF routers leave the last sub-TLV's padding out of the enclosing length. */
    if (counted == TLV_VALUE_ONLY && size <= tlvs->left && tlvs->left < padded)
        padded = tlvs->left;
    tlv->whole = cursor_take(tlvs, size < HEADER_SIZE ? SIZE_MAX : padded);
    tlv->value = cursor_take(&header, size - HEADER_SIZE);
    return !tlvs->overrun;
}

size_t tlv_begin(struct buffer *out, uint16_t type)
{
    size_t start = out->size;
    buffer_put_u16(out, type);
    buffer_put_u16(out, 0);
    return start;
}

void tlv_end(struct buffer *out, enum tlv_length counted, size_t start)
{
    buffer_set_u16(out, start + sizeof(uint16_t),
                   (uint16_t)(out->size - start - uncounted(counted)));
    buffer_pad(out, start, ALIGNMENT);
}
