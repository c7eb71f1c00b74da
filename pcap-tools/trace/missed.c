/* The warning about frames that could not be unwrapped. */
#include "pcap-tools/trace/reader.h"

#include <inttypes.h>
#include <pcap/pcap.h>

static const char *const reasons[] = {
    [MISS_LINK_TYPE] = "of link type",
    [MISS_ETHER_TYPE] = "with the unknown EtherType",
    [MISS_PPP_PROTOCOL] = "with the unknown PPP protocol",
    [MISS_ERSPAN_PAYLOAD] = "with the unknown ERSPAN payload",
    [MISS_VXLAN_PAYLOAD] = "with the unknown VXLAN payload",
    [MISS_MPLS_PAYLOAD] = "with an unknown payload under MPLS",
    [MISS_L2TP_PAYLOAD] = "with an unknown payload in L2TP",
    [MISS_GRE_ROUTING] = "in source-routed GRE",
    [MISS_ENCRYPTED] = "encrypted by IPsec",
    [MISS_OSPF_V3] = "of OSPFv3, which is not supported",
    [MISS_CUT_SHORT] = "cut short",
    [MISS_BAD_IP] = "with a damaged IP header",
    [MISS_FRAGMENT] = "with only part of an IP datagram",
    [MISS_TOO_DEEP] = "with too many headers inside each other",
};

void missed_add(struct missed *missed, struct miss miss, uint64_t first_frame, uint64_t count)
{
    missed->total += count;
    for (struct missed_row *row = missed->rows; row < missed->rows + ARRAY_SIZE(missed->rows);
         row++) {
        if (!row->count)
            *row = (struct missed_row){miss, .first_frame = first_frame};
        if (row->miss.kind == miss.kind && row->miss.number == miss.number) {
            row->count += count;
            row->first_frame = first_frame < row->first_frame ? first_frame : row->first_frame;
            return;
        }
    }
}

static void describe_row(const struct missed_row *row, struct buffer *out)
{
    const struct miss *miss = &row->miss;
    buffer_printf(out, "%" PRIu64 " %s", row->count, reasons[miss->kind]);
    if (miss->kind == MISS_LINK_TYPE) {
        const char *name = pcap_datalink_val_to_name((int)miss->number);
        buffer_printf(out, " %u%s%s, which is not supported", miss->number, name ? ", " : "",
                      name ? name : "");
    } else if (miss->kind < MISS_MPLS_PAYLOAD) {
        buffer_printf(out, " 0x%04x", miss->number);
    }
    buffer_printf(out, " (%sframe %" PRIu64 ")", row->count > 1 ? "first in " : "",
                  row->first_frame);
}

void missed_describe(const struct missed *missed, struct buffer *out)
{
    uint64_t told = 0;
    if (!missed->total)
        return;
    buffer_printf(out, "%" PRIu64 " frame%s could not be unwrapped, so messages may be missing",
                  missed->total, missed->total == 1 ? "" : "s");
    for (size_t i = 0; i < ARRAY_SIZE(missed->rows) && missed->rows[i].count; i++) {
        buffer_printf(out, i ? "; " : ": ");
        describe_row(&missed->rows[i], out);
        told += missed->rows[i].count;
    }
    if (told < missed->total)
        buffer_printf(out, "; and %" PRIu64 " more", missed->total - told);
    buffer_printf(out, ". Wireshark may show what is inside");
}
