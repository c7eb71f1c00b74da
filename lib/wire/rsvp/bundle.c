/* The messages inside a Bundle (RFC 2961, section 3). */
#include "lib/wire/rsvp/rsvp.h"

/* Takes the message that `bytes` begins with. If its length does not fit, that is all of them. */
static struct cursor take_message(struct cursor *bytes)
{
    struct cursor all = *bytes, header = *bytes;
    cursor_skip(&header, RSVP_HEADER_SIZE - sizeof(uint16_t));
    size_t length = cursor_u16(&header);
    struct cursor message = cursor_take(bytes, length < RSVP_HEADER_SIZE ? SIZE_MAX : length);
    return message.overrun ? all : message;
}

struct cursor rsvp_bundle_open(struct cursor bundle)
{
    struct cursor body = take_message(&bundle);
    cursor_skip(&body, RSVP_HEADER_SIZE);
    return body;
}

bool rsvp_bundle_next(struct cursor *rest, struct cursor *message)
{
    if (!rest->left)
        return false;
    *message = take_message(rest);
    return true;
}
