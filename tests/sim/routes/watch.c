#include "tests/sim/routes/watch.h"

#include "lib/wire/rsvp/rsvp.h"

bool watch_inner_addresses(void *context, const struct sim_packet *packet)
{
    const struct lab *lab = sim_lab(context);
    struct cursor bytes = packet->datagram->payload;
    if (packet->datagram->ip_protocol != RSVP_IP_PROTOCOL || !packet->to ||
        packet->to->domain == packet->from->domain)
        return true;
    /* Every address in a message lies at an even offset. */
    for (; bytes.left >= sizeof(uint32_t); cursor_skip(&bytes, 2)) {
        struct cursor field = bytes;
        const struct lab_node *node = lab_find_address(lab, cursor_u32(&field));
        if (node && node->role == ROLE_T && node->domain == packet->from->domain)
            FAIL("%s tells %s of %s", packet->from->name, packet->to->name, node->name);
    }
    return true;
}
