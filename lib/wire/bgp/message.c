/* The message header (RFC 4271, section 4.1), KEEPALIVE and NOTIFICATION. */
#include "lib/wire/bgp/bgp.h"

enum {
    MARKER_OCTET = 0xff,
    LENGTH_SIZE = 2,
    FIRST_MULTICAST_OCTET = 224,
};

static const struct {
    uint16_t code;
    const char *name;
} errors[] = {
    {BGP_NOT_SYNCHRONIZED, "Connection Not Synchronized"},
    {BGP_BAD_MESSAGE_LENGTH, "Bad Message Length"},
    {BGP_BAD_MESSAGE_TYPE, "Bad Message Type"},
    {BGP_UNSUPPORTED_VERSION, "Unsupported Version Number"},
    {BGP_BAD_PEER_AS, "Bad Peer AS"},
    {BGP_BAD_IDENTIFIER, "Bad BGP Identifier"},
    {BGP_UNSUPPORTED_PARAMETER, "Unsupported Optional Parameter"},
    {BGP_UNACCEPTABLE_HOLD_TIME, "Unacceptable Hold Time"},
    {0x0207, "Unsupported Capability"},
    {BGP_MALFORMED_ATTRIBUTE_LIST, "Malformed Attribute List"},
    {BGP_UNRECOGNIZED_WELL_KNOWN, "Unrecognized Well-known Attribute"},
    {BGP_MISSING_WELL_KNOWN, "Missing Well-known Attribute"},
    {BGP_ATTRIBUTE_FLAGS_ERROR, "Attribute Flags Error"},
    {BGP_ATTRIBUTE_LENGTH_ERROR, "Attribute Length Error"},
    {BGP_INVALID_ORIGIN, "Invalid ORIGIN Attribute"},
    {BGP_INVALID_NEXT_HOP, "Invalid NEXT_HOP Attribute"},
    {BGP_OPTIONAL_ATTRIBUTE_ERROR, "Optional Attribute Error"},
    {BGP_INVALID_NETWORK, "Invalid Network Field"},
    {BGP_MALFORMED_AS_PATH, "Malformed AS_PATH"},
    {0x0501, "Unexpected Message in OpenSent"},
    {0x0502, "Unexpected Message in OpenConfirm"},
    {0x0503, "Unexpected Message in Established"},
    {BGP_TOO_MANY_PREFIXES, "Maximum Number of Prefixes Reached"},
    {BGP_SHUTDOWN, "Administrative Shutdown"},
    {0x0603, "Peer De-configured"},
    {BGP_RESET, "Administrative Reset"},
    {0x0605, "Connection Rejected"},
    {0x0606, "Other Configuration Change"},
    {BGP_COLLISION, "Connection Collision Resolution"},
    {0x0608, "Out of Resources"},
    {0x0609, "Hard Reset"},
    {0x060a, "BFD Down"},
};

static const struct {
    uint16_t least, most;
} lengths[] = {
    [BGP_OPEN] = {29, BGP_MESSAGE_MAX},
    [BGP_UPDATE] = {23, BGP_MESSAGE_MAX},
    [BGP_NOTIFICATION] = {21, BGP_MESSAGE_MAX},
    [BGP_KEEPALIVE] = {BGP_HEADER_SIZE, BGP_HEADER_SIZE},
    [BGP_ROUTE_REFRESH] = {23, BGP_MESSAGE_MAX},
};

bool bgp_fail(struct bgp_error *error, uint16_t code, struct cursor data)
{
    *error = (struct bgp_error){code, data};
    return false;
}

const char *bgp_error_name(uint16_t code)
{
    for (size_t i = 0; i < ARRAY_SIZE(errors); i++)
        if (errors[i].code == code)
            return errors[i].name;
    const char *name = code_name(&bgp_error_codes, code >> 8);
    return strcmp(name, CODE_UNKNOWN) == 0 ? "unknown error" : name;
}

bool bgp_is_host_address(uint32_t address)
{
    return address != 0 && address >> 24 < FIRST_MULTICAST_OCTET;
}

/* Takes as much of the marker as has arrived. */
static bool take_marker(struct cursor *bytes)
{
    for (size_t i = 0; i < BGP_MARKER_SIZE && bytes->left; i++)
        if (cursor_u8(bytes) != MARKER_OCTET)
            return false;
    return true;
}

enum bgp_framing bgp_frame(struct cursor *stream, struct cursor *message)
{
    struct cursor header = *stream;
    if (!take_marker(&header))
        return BGP_FRAME_LOST;
    if (stream->left < BGP_HEADER_SIZE)
        return BGP_FRAME_PARTIAL;
    uint16_t length = cursor_u16(&header);
    if (length < BGP_HEADER_SIZE)
        return BGP_FRAME_LOST;
    if (length > stream->left)
        return BGP_FRAME_PARTIAL;
    *message = cursor_take(stream, length);
    return BGP_FRAME_COMPLETE;
}

/* A run of more than 16 marker octets holds the marker at its end. */
static bool may_start_message(struct cursor bytes)
{
    struct cursor rest = bytes, message;
    return take_marker(&rest) && cursor_u8(&rest) != MARKER_OCTET &&
           bgp_frame(&bytes, &message) != BGP_FRAME_LOST;
}

void bgp_resynchronize(struct cursor *stream)
{
    while (stream->left && !may_start_message(*stream))
        cursor_skip(stream, 1);
}

bool bgp_header_check(struct cursor bytes, struct bgp_error *error)
{
    if (!take_marker(&bytes))
        return bgp_fail(error, BGP_NOT_SYNCHRONIZED, BGP_NO_DATA);
    struct cursor field = cursor_take(&bytes, LENGTH_SIZE), digits = field;
    uint16_t length = cursor_u16(&digits);
    uint8_t type = cursor_u8(&bytes);
    bool known = type >= BGP_OPEN && type < ARRAY_SIZE(lengths);
    if (length < (known ? lengths[type].least : BGP_HEADER_SIZE) ||
        length > (known ? lengths[type].most : BGP_MESSAGE_MAX))
        return bgp_fail(error, BGP_BAD_MESSAGE_LENGTH, field);
    return true;
}

uint8_t bgp_message_open(struct cursor message, struct cursor *body)
{
    cursor_skip(&message, BGP_MARKER_SIZE + LENGTH_SIZE);
    uint8_t type = cursor_u8(&message);
    *body = message;
    return type;
}

size_t bgp_message_begin(struct buffer *out, uint8_t type)
{
    size_t start = out->size;
    buffer_put_u64(out, UINT64_MAX);
    buffer_put_u64(out, UINT64_MAX);
    buffer_put_u16(out, 0);
    buffer_put_u8(out, type);
    return start;
}

void bgp_message_finish(struct buffer *out, size_t start)
{
    buffer_set_u16(out, start + BGP_MARKER_SIZE, (uint16_t)(out->size - start));
}

void bgp_keepalive_encode(struct buffer *out)
{
    bgp_message_finish(out, bgp_message_begin(out, BGP_KEEPALIVE));
}

void bgp_notification_encode(struct buffer *out, const struct bgp_error *error)
{
    size_t start = bgp_message_begin(out, BGP_NOTIFICATION);
    buffer_put_u16(out, error->code);
    buffer_put(out, error->data.data, error->data.left);
    bgp_message_finish(out, start);
}

struct bgp_error bgp_notification_decode(struct cursor body)
{
    uint16_t code = cursor_u16(&body);
    return (struct bgp_error){code, body};
}
