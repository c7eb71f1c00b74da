/* Sending Link State Acknowledgments (section 13.5) and receiving them (section 13.7). */
#include "nodes/ospf/instance.h"

void ospf_acknowledge(struct ospf_neighbor *neighbor, const struct ospf_lsa_header *header)
{
    struct buffer *packet = &neighbor->acknowledgments;
    if (!packet->size)
        ospf_packet_begin(packet, OSPF_ACKNOWLEDGMENT, neighbor->ospf->router);
    ospf_lsa_header_put(packet, header);
    if (packet->size + OSPF_LSA_HEADER_SIZE > PACKET_SIZE_MAX)
        ospf_acknowledgments_send(neighbor);
    else
        ospf_send_soon(neighbor->ospf);
}

void ospf_acknowledgments_send(struct ospf_neighbor *neighbor)
{
    if (!neighbor->acknowledgments.size)
        return;
    ospf_send(neighbor->interface, &neighbor->acknowledgments);
    buffer_free(&neighbor->acknowledgments);
}

const char *ospf_acknowledgment_receive(struct ospf_neighbor *neighbor, struct cursor body)
{
    if (body.left % OSPF_LSA_HEADER_SIZE)
        return "the packet ends inside an LSA header";
    const struct ospf *ospf = neighbor->ospf;
    bool window_was_full = flood_queue_window_is_full(&neighbor->flooding);
    while (body.left) {
        struct ospf_lsa_header theirs = ospf_lsa_header_read(&body);
        const struct lsa *lsa =
            ospf_lsdb_find(&ospf->lsdb, &theirs.key, neighbor->interface->link->id);
        if (!lsa)
            continue;
        struct ospf_lsa_header ours = ospf_aged_header(ospf, lsa);
        if (ospf_lsa_compare(&theirs, &ours) == 0)
            ospf_flood_acknowledged(neighbor, lsa);
    }
    if (window_was_full || !flood_queue_unsent_count(&neighbor->flooding))
        ospf_flood_continue(neighbor);
    return NULL;
}
