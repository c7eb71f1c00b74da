/*
 * Tunnels in IP, UDP and MPLS. Real equipment often runs its IPCCs in one, and a switch sends its
 * mirrored traffic through one.
 */
#include "pcap-tools/trace/unwrap.h"

#include "lib/ipv4.h"

#include <net/ethernet.h>

enum {
    PROTOCOL_ETHERIP = 97,
    PROTOCOL_L2TP = 115,
    PROTOCOL_ETHERNET = 143,
    FIRST_USER_PORT = 1024,
    WORD = 4,

    GRE_OPTIONAL_WORDS = 0xb080, /* checksum, key, sequence number, and PPTP's acknowledgement */
    GRE_ROUTING = 0x4000,
    GRE_SEQUENCE = 0x1000,
    ERSPAN_HAS_SUBHEADER = 0x0001,
    ERSPAN_FRAME_ETHERNET = 0,
    ERSPAN_FRAME_IP = 2,
    VXLAN_HAS_ID = 0x08,
    VXLAN_HAS_PROTOCOL = 0x04,
    L2TP_CONTROL = 0x8000,
    L2TP_LENGTH = 0x4000,
    L2TP_SEQUENCE = 0x0800,
    L2TP_OFFSET = 0x0200,
    GTP_VERSION_1 = 0x30,
    GTP_OPTIONS = 0x07,
    GTP_EXTENSIONS = 0x04,
    GTP_USER_PACKET = 0xff,
    TZSP_ETHERNET = 1,
    TZSP_PADDING = 0,
    TZSP_END = 1,

    MPLS_BOTTOM_OF_STACK = 0x100,
    CHANNEL_HEADER = 0x1000, /* its first 16 bits */
    CHANNEL_MANAGEMENT = 0x0001,
    CHANNEL_SIGNALLING = 0x0002,
    CHANNEL_IPV4 = 0x0021,
    CHANNEL_IPV6 = 0x0057,
};

static struct cursor beyond(struct cursor bytes, size_t size)
{
    cursor_skip(&bytes, size);
    return bytes;
}

static uint32_t erspan_3(struct cursor *rest, struct layers *layers)
{
    uint16_t last = u16_after(rest, 10);
    uint32_t frame_type = last >> 10 & 0x1f;
    cursor_skip(rest, last & ERSPAN_HAS_SUBHEADER ? 2 * WORD : 0);
    if (frame_type == ERSPAN_FRAME_ETHERNET)
        return NEXT_ETHERNET;
    return frame_type == ERSPAN_FRAME_IP ? NEXT_IP
                                         : next_missed(layers, MISS_ERSPAN_PAYLOAD, frame_type);
}

/* RFC 2784 and 2890. ERSPAN's type I has no header, and is told from type II by GRE's flags. */
static uint32_t gre(struct cursor *rest, struct layers *layers)
{
    uint16_t flags = cursor_u16(rest), type = cursor_u16(rest);
    cursor_skip(rest, WORD * (size_t)__builtin_popcount(flags & GRE_OPTIONAL_WORDS));
    if (flags & GRE_ROUTING)
        return next_missed(layers, MISS_GRE_ROUTING, 0);
    if (type == ETH_P_ERSPAN2)
        return erspan_3(rest, layers);
    if (type != ETH_P_ERSPAN)
        return type;
    cursor_skip(rest, flags & GRE_SEQUENCE ? 2 * WORD : 0);
    return NEXT_ETHERNET;
}

/* RFC 7348, and the generic protocol extension. */
static uint32_t vxlan(struct cursor *rest, struct layers *layers)
{
    static const uint32_t protocols[] = {
        [1] = NEXT_IP, [2] = NEXT_IP, [3] = NEXT_ETHERNET, [4] = ETH_P_NSH, [5] = ETH_P_MPLS_UC};
    uint8_t flags = cursor_u8(rest), protocol = (uint8_t)u16_after(rest, 1);
    cursor_skip(rest, WORD);
    if (!(flags & VXLAN_HAS_ID))
        return NEXT_MESSAGE;
    if (!(flags & VXLAN_HAS_PROTOCOL))
        return NEXT_ETHERNET;
    return protocol && protocol < ARRAY_SIZE(protocols)
               ? protocols[protocol]
               : next_missed(layers, MISS_VXLAN_PAYLOAD, protocol);
}

/* RFC 8926. */
static uint32_t geneve(struct cursor *rest, struct layers *layers)
{
    (void)layers;
    uint8_t first = cursor_u8(rest);
    uint16_t type = u16_after(rest, 1);
    if (first >> 6 || type < ETH_P_802_3_MIN)
        return NEXT_MESSAGE;
    cursor_skip(rest, WORD + WORD * (size_t)first);
    return type;
}

/* RFC 3931. Only the two ends know the cookie's size, and whether a word follows it. */
static uint32_t l2tp_3(struct cursor *rest, struct layers *layers)
{
    if (!cursor_u32(rest))
        return NEXT_NOTHING; /* session 0 is the tunnel's own */
    for (size_t size = 0; size <= 3 * WORD; size += WORD) {
        if (link_looks_like_ethernet(beyond(*rest, size))) {
            cursor_skip(rest, size);
            return NEXT_ETHERNET;
        }
    }
    return next_missed(layers, layers->ip.truncated ? MISS_CUT_SHORT : MISS_L2TP_PAYLOAD, 0);
}

/* RFC 2661. */
static uint32_t l2tp(struct cursor *rest, struct layers *layers)
{
    uint16_t flags = cursor_u16(rest), version = flags & 0xf;
    if (flags & L2TP_CONTROL || (version != 2 && version != 3))
        return NEXT_MESSAGE;
    if (version == 3) {
        cursor_skip(rest, 2);
        return l2tp_3(rest, layers);
    }
    cursor_skip(rest, WORD + (flags & L2TP_LENGTH ? 2 : 0) + (flags & L2TP_SEQUENCE ? WORD : 0));
    if (flags & L2TP_OFFSET)
        cursor_skip(rest, cursor_u16(rest));
    return NEXT_PPP;
}

/* GTP-U, of mobile networks. An extension's last byte says whether another follows. */
static uint32_t gtp(struct cursor *rest, struct layers *layers)
{
    (void)layers;
    uint8_t flags = cursor_u8(rest), type = cursor_u8(rest);
    if ((flags & 0xf0) != GTP_VERSION_1 || type != GTP_USER_PACKET)
        return NEXT_MESSAGE;
    cursor_skip(rest, 6);
    bool more = flags & GTP_OPTIONS && (uint8_t)cursor_u32(rest) && flags & GTP_EXTENSIONS;
    while (more) {
        cursor_skip(rest, WORD * (size_t)cursor_u8(rest) - 2);
        more = cursor_u8(rest);
    }
    return NEXT_IP;
}

/* TZSP, in which some routers stream what they capture. */
static uint32_t tzsp(struct cursor *rest, struct layers *layers)
{
    (void)layers;
    if (cursor_u8(rest) != 1 || u16_after(rest, 1) != TZSP_ETHERNET)
        return NEXT_MESSAGE;
    for (uint8_t tag; (tag = cursor_u8(rest)) != TZSP_END && !rest->overrun;)
        if (tag != TZSP_PADDING)
            cursor_skip(rest, cursor_u8(rest));
    return NEXT_ETHERNET;
}

typedef uint32_t tunnel_reader(struct cursor *rest, struct layers *layers);

/* An answer from a well-known port, such as DNS's, may go to any port by chance. */
static tunnel_reader *udp_tunnel(struct cursor udp)
{
    if (cursor_u16(&udp) < FIRST_USER_PORT)
        return NULL;
    switch (cursor_u16(&udp)) {
    case 1701:
        return l2tp;
    case 2152:
        return gtp;
    case 4754:
        return gre;
    case 4789:
    case 4790:
    case 8472: /* Linux's default */
        return vxlan;
    case 6081:
        return geneve;
    case 6635:
        return tunnel_unwrap_mpls;
    case 37008:
        return tzsp;
    default:
        return NULL;
    }
}

static uint32_t udp(struct cursor *rest, struct layers *layers)
{
    tunnel_reader *read = udp_tunnel(*rest);
    if (!read)
        return NEXT_MESSAGE;
    cursor_skip(rest, UDP_HEADER_SIZE);
    uint32_t next = read(rest, layers);
    return rest->overrun && layers->ip.truncated ? next_missed(layers, MISS_CUT_SHORT, 0) : next;
}

uint32_t tunnel_unwrap(struct cursor *rest, struct layers *layers)
{
    switch (layers->ip.protocol) {
    case IPPROTO_UDP:
        return udp(rest, layers);
    case IPPROTO_GRE:
        return gre(rest, layers);
    case IPPROTO_IPIP:
    case IPPROTO_IPV6:
        return NEXT_IP;
    case IPPROTO_MPLS:
        return ETH_P_MPLS_UC;
    case PROTOCOL_ETHERIP:
        cursor_skip(rest, 2);
        return NEXT_ETHERNET;
    case PROTOCOL_ETHERNET:
        return NEXT_ETHERNET;
    case PROTOCOL_L2TP:
        return l2tp_3(rest, layers);
    case IPPROTO_ESP:
        return next_missed(layers, MISS_ENCRYPTED, 0);
    default:
        return NEXT_MESSAGE;
    }
}

bool layers_may_be_tunnel(const struct layers *layers)
{
    struct layers copy = *layers;
    if (layers->ip.protocol == IPPROTO_UDP && layers->ip.fragment_offset)
        return false;
    return tunnel_unwrap(&copy.ip.payload, &copy) != NEXT_MESSAGE;
}

/* RFC 4385 and 5718: a channel beside an LSP. Most kinds only test the LSP. */
static uint32_t associated_channel(struct cursor *rest)
{
    uint16_t type = u16_after(rest, 2);
    if (type == CHANNEL_MANAGEMENT || type == CHANNEL_SIGNALLING)
        return NEXT_PPP;
    return type == CHANNEL_IPV4 || type == CHANNEL_IPV6 ? NEXT_IP : NEXT_NOTHING;
}

static bool is_sound_ip(struct cursor bytes)
{
    struct ip_packet packet;
    struct cursor length = bytes;
    if (bytes.left && bytes.data[0] >> 4 == 6)
        return u16_after(&length, 4) + (size_t)40 == bytes.left;
    return ip_read(bytes, &packet) && !packet.bad_checksum;
}

/*
 * Labels do not say what they carry. The first four bits tell IP from a pseudowire's control word,
 * but an Ethernet pseudowire may have no such word, and a MAC address may begin with any bits.
 */
uint32_t tunnel_unwrap_mpls(struct cursor *rest, struct layers *layers)
{
    while (!(cursor_u32(rest) & MPLS_BOTTOM_OF_STACK) && !rest->overrun)
        continue;
    struct cursor start = *rest;
    uint16_t first = cursor_u16(&start);
    if (rest->left < IP_HEADER_SIZE && first != CHANNEL_HEADER)
        return next_missed(layers, MISS_CUT_SHORT, 0);
    if (is_sound_ip(*rest))
        return NEXT_IP;
    if (first >> 12 == 0 && link_looks_like_ethernet(beyond(*rest, WORD))) {
        cursor_skip(rest, WORD);
        return NEXT_ETHERNET;
    }
    if (link_looks_like_ethernet(*rest))
        return NEXT_ETHERNET;
    if (first == CHANNEL_HEADER)
        return associated_channel(rest);
    if (first >> 12 == 4 || first >> 12 == 6)
        return NEXT_IP;
    return next_missed(layers, MISS_MPLS_PAYLOAD, 0);
}
