/* The headers below IP, whether they begin a frame or lie inside a tunnel. */
#include "pcap-tools/trace/unwrap.h"

#include "lib/wire/fibre.h"

#include <net/ethernet.h>
#include <pcap/dlt.h>

enum {
    LINKTYPE_ATM_RFC1483 = 100, /* in files; libpcap reports these two under other numbers */
    LINKTYPE_RAW = 101,
    ETHERTYPE_PPP = 0x880b,
    PPPOE_HEADER_SIZE = 6,
    PPP_ADDRESS_AND_CONTROL = 0xff03,
    PPP_IPV4 = 0x0021,
    PPP_OSI = 0x0023,
    PPP_IPV6 = 0x0057,
    PPP_CDP = 0x0207,
    PPP_MPLS = 0x0281,
    PPP_MPLS_MULTICAST = 0x0283,
    PPP_FIRST_CONTROL = 0x4000,
    LLC_IP = 0x0606, /* both of its service access points */
    LLC_SNAP = 0xaaaa,
    OUI_BRIDGE_TUNNEL = 0x0000f8,
    OUI_IEEE_802_1 = 0x0080c2,
    BRIDGED_ETHERNET_WITH_FCS = 1,
    BRIDGED_ETHERNET = 7,
    FRAME_RELAY_UI = 0x03,
    NLPID_SNAP = 0x80,
    NLPID_IPV6 = 0x8e,
    NLPID_IPV4 = 0xcc,
    NLPID_PPP = 0xcf,
    CISCO_HDLC_UNICAST = 0x0f,
    CISCO_HDLC_BROADCAST = 0x8f,
};

/* These never carry IP, so to pass over them loses nothing. */
static bool is_plainly_not_ours(uint32_t type)
{
    /* clang-format off */
    static const uint16_t types[] = {
        LIGHT_ETHER_TYPE, 0x88b6,                        /* experiments, such as light and probes */
        ETH_P_ARP, ETH_P_RARP, 0x2001,                   /* address resolution, with NHRP */
        ETH_P_LLDP, 0x2000, 0x893a, 0x8899,              /* discovery: CDP, IEEE 1905, Realtek's */
        ETH_P_PAUSE, ETH_P_SLOW, ETH_P_LOOPBACK, 0x8902, /* a link's own upkeep, with CFM */
        0x88f5, 0x88f6, 0x22ea, 0x8940, 0x88e3,          /* bridges': MVRP, MMRP, MSRP, ECP, MRP */
        ETH_P_PAE, ETH_P_PPP_DISC, ETH_P_1588, 0x0842,   /* logging in, time, and Wake-on-LAN */
        ETH_P_DNA_DL, ETH_P_DNA_RC, ETH_P_DNA_RT, ETH_P_LAT, ETH_P_IPX, ETH_P_ATALK, ETH_P_AARP,
        0xfefe, 0x22f4,                                  /* OSI and IS-IS */
        ETH_P_FCOE, ETH_P_FIP, ETH_P_AOE,                /* storage */
        0x887b, 0x88e1, 0x8912,                          /* power-line adapters */
        0x8892, 0x88a4, 0x88b8, 0x88ba,                  /* factories and substations */
    };
    /* clang-format on */
    for (size_t i = 0; i < ARRAY_SIZE(types); i++)
        if (types[i] == type)
            return true;
    return type < ETH_P_802_3_MIN;
}

/* IEEE 802.3 has a length in the EtherType's place. */
static uint32_t type_or_length(struct cursor *frame, size_t offset)
{
    uint16_t type = u16_after(frame, offset);
    return type < ETH_P_802_3_MIN ? NEXT_LLC : type;
}

static uint32_t ethernet(struct cursor *frame)
{
    return type_or_length(frame, 2 * ETH_ALEN);
}

bool link_looks_like_ethernet(struct cursor bytes)
{
    uint32_t type = ethernet(&bytes);
    uint8_t first = cursor_u8(&bytes), second = cursor_u8(&bytes);
    switch (type) {
    case NEXT_LLC:
        return first && first == second && cursor_u8(&bytes) == FRAME_RELAY_UI;
    case ETH_P_IP:
        return first >> 4 == 4;
    case ETH_P_IPV6:
        return first >> 4 == 6;
    case ETH_P_8021Q:
    case ETH_P_8021AD:
    case ETH_P_QINQ1:
    case ETH_P_8021AH:
    case ETH_P_MPLS_UC:
    case ETH_P_PPP_SES:
        return true;
    default:
        return is_plainly_not_ours(type);
    }
}

/* RFC 1042. A bridged frame follows two bytes of padding, except on Frame Relay. */
static uint32_t snap(struct cursor *frame, size_t padding)
{
    uint64_t organization = cursor_uint(frame, 3);
    uint16_t type = cursor_u16(frame);
    if (organization == 0 || organization == OUI_BRIDGE_TUNNEL)
        return type;
    if (organization != OUI_IEEE_802_1 ||
        (type != BRIDGED_ETHERNET && type != BRIDGED_ETHERNET_WITH_FCS))
        return NEXT_NOTHING;
    cursor_skip(frame, padding);
    return NEXT_ETHERNET;
}

static uint32_t llc(struct cursor *frame)
{
    uint16_t access_points = cursor_u16(frame);
    cursor_skip(frame, 1);
    if (access_points == LLC_SNAP)
        return snap(frame, 2);
    return access_points == LLC_IP ? NEXT_IP : NEXT_NOTHING;
}

/* RFC 1661 and 1662. The address, the control byte and a protocol's leading 0 may be left out. */
static uint32_t ppp(struct cursor *frame, struct layers *layers)
{
    struct cursor after_control = *frame;
    if (cursor_u16(&after_control) == PPP_ADDRESS_AND_CONTROL)
        *frame = after_control;
    uint32_t protocol = cursor_u8(frame);
    if (!(protocol & 1))
        protocol = protocol << 8 | cursor_u8(frame);
    if (protocol == PPP_IPV4 || protocol == PPP_IPV6)
        return NEXT_IP;
    if (protocol == PPP_MPLS || protocol == PPP_MPLS_MULTICAST)
        return ETH_P_MPLS_UC;
    if (protocol >= PPP_FIRST_CONTROL || protocol == PPP_OSI || protocol == PPP_CDP)
        return NEXT_NOTHING;
    return next_missed(layers, MISS_PPP_PROTOCOL, protocol);
}

/* After the Q.922 address come RFC 2427's control octet and NLPID, or Cisco's EtherType. */
static uint32_t frame_relay(struct cursor *frame)
{
    while (frame->left && !(cursor_u8(frame) & 1))
        continue;
    struct cursor cisco = *frame;
    if (cursor_u8(frame) != FRAME_RELAY_UI) {
        *frame = cisco;
        return cursor_u16(frame);
    }
    uint8_t protocol = cursor_u8(frame);
    if (protocol == 0)
        protocol = cursor_u8(frame);
    if (protocol == NLPID_SNAP)
        return snap(frame, 0);
    if (protocol == NLPID_PPP)
        return NEXT_PPP;
    return protocol == NLPID_IPV4 || protocol == NLPID_IPV6 ? NEXT_IP : NEXT_NOTHING;
}

static uint32_t linux_cooked(struct cursor *frame, size_t before, size_t after)
{
    uint16_t type = u16_after(frame, before);
    cursor_skip(frame, after);
    return type == ETH_P_802_2 ? NEXT_LLC : type;
}

static bool is_cisco_hdlc(struct cursor frame)
{
    uint8_t address = cursor_u8(&frame);
    return address == CISCO_HDLC_UNICAST || address == CISCO_HDLC_BROADCAST;
}

uint32_t link_unwrap(int link_type, struct cursor *frame, struct layers *layers)
{
    switch (link_type) {
    case DLT_EN10MB:
        return ethernet(frame);
    case DLT_LINUX_SLL:
        return linux_cooked(frame, 14, 0);
    case DLT_LINUX_SLL2:
        return linux_cooked(frame, 0, 18);
    case DLT_NULL:
    case DLT_LOOP:
        /* The address family there has the byte order, and the numbers, of whoever captured it. */
        cursor_skip(frame, 4);
        return NEXT_IP;
    case DLT_RAW:
    case LINKTYPE_RAW:
    case DLT_IPV4:
    case DLT_IPV6:
        return NEXT_IP;
    case DLT_C_HDLC:
        return u16_after(frame, 2);
    case DLT_PPP:
    case DLT_PPP_SERIAL:
        return is_cisco_hdlc(*frame) ? u16_after(frame, 2) : NEXT_PPP;
    case DLT_PPP_ETHER:
        return ETH_P_PPP_SES;
    case DLT_FRELAY:
        return frame_relay(frame);
    case DLT_ATM_RFC1483:
    case LINKTYPE_ATM_RFC1483:
        return NEXT_LLC;
    default:
        return next_missed(layers, MISS_LINK_TYPE, (uint32_t)link_type);
    }
}

static uint32_t vlan_tag(struct cursor *rest, struct layers *layers)
{
    uint16_t id = cursor_u16(rest) & 0xfff;
    layers->vlan = layers->vlan ? layers->vlan : id;
    return type_or_length(rest, 0);
}

uint32_t link_unwrap_next(uint32_t next, struct cursor *rest, struct layers *layers)
{
    switch (next) {
    case ETH_P_8021Q:
    case ETH_P_8021AD:
    case ETH_P_QINQ1:
        return vlan_tag(rest, layers);
    case NEXT_ETHERNET:
    case ETH_P_TEB:
        return ethernet(rest);
    case ETH_P_8021AH: /* a provider's backbone: a service's tag, and the customer's frame */
        cursor_skip(rest, 4);
        return NEXT_ETHERNET;
    case ETH_P_MPLS_UC:
    case ETH_P_MPLS_MC:
        return tunnel_unwrap_mpls(rest, layers);
    case ETH_P_PPP_SES:
        cursor_skip(rest, PPPOE_HEADER_SIZE);
        return NEXT_PPP;
    case NEXT_PPP:
    case ETHERTYPE_PPP:
        return ppp(rest, layers);
    case NEXT_LLC:
        return llc(rest);
    default:
        return is_plainly_not_ours(next) ? NEXT_NOTHING
                                         : next_missed(layers, MISS_ETHER_TYPE, next);
    }
}
