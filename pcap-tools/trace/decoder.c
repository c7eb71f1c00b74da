#include "pcap-tools/trace/decoder.h"

#include "lib/ipv4.h"
#include "lib/wire/bgp/bgp.h"
#include "lib/wire/lmp/lmp.h"
#include "lib/wire/ospf/ospf.h"
#include "lib/wire/ponni/dissect.h"
#include "lib/wire/ponni/packet.h"
#include "lib/wire/rsvp/rsvp.h"
#include "pcap-tools/trace/reader.h"

#include <arpa/inet.h>
#include <stdlib.h>

enum {
    RECENT_BITS = 10
};

/* What an IPv4 address was last found to be. */
struct recent {
    uint32_t address;
    const char *name; /* or NULL */
    struct ipv4_text text;
    size_t names_then; /* a capture may name an address after its first use */
};

struct trace_decoder {
    const struct trace_options *options;
    trace_namer *name_of;
    const void *names;
    struct fragments *fragments;
    struct segments *segments;
    struct missed missed;
    struct call_tracker *calls; /* NULL unless they are wanted */

    /* The frame being read. */
    const struct trace_frame *frame;
    struct layers layers;
    struct trace_message message;
    bool bad_checksum;

    struct buffer gist, summary, far_end;
    bool stopped;
    struct recent recent[1 << RECENT_BITS];
};

static const struct recent *look_up(struct trace_decoder *decoder, uint32_t address)
{
    struct recent *recent = &decoder->recent[address * 0x9e3779b1U >> (32 - RECENT_BITS)];
    if (recent->address != address || !recent->text.text[0] ||
        recent->names_then != decoder->frame->name_count)
        *recent = (struct recent){address, decoder->name_of(decoder->names, address),
                                  ipv4_format(address), decoder->frame->name_count};
    return recent;
}

static void identify(struct trace_decoder *decoder, struct trace_party *party, const uint8_t *ipv6,
                     uint32_t ipv4)
{
    party->name = party->address;
    if (decoder->layers.is_ipv6) {
        inet_ntop(AF_INET6, ipv6, party->address, sizeof party->address);
        return;
    }
    const struct recent *recent = look_up(decoder, ipv4);
    memcpy(party->address, &recent->text, sizeof recent->text);
    if (recent->name)
        party->name = recent->name;
}

static void identify_parties(struct trace_decoder *decoder)
{
    const struct layers *layers = &decoder->layers;
    struct trace_message *message = &decoder->message;
    identify(decoder, &message->source, layers->source, layers->ip.source);
    identify(decoder, &message->destination, layers->destination, layers->ip.destination);
    /* On a lab's link, a group has one other member. */
    if (ipv4_is_multicast(layers->ip.destination) &&
        link_far_end(message->link, message->source.name, &decoder->far_end))
        message->destination.name = buffer_text(&decoder->far_end);
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Passes over a run of digits and dots. Returns whether that is an address. */
static bool take_dotted(const char **text, uint32_t *address)
{
    const char *at = *text;
    size_t octets = 0;
    bool valid = true;
    do {
        const char *first = at;
        uint32_t octet = 0;
        while (is_digit(*at))
            octet = 10 * octet + (uint32_t)(*at++ - '0');
        valid = valid && at > first && at - first <= 3 && octet <= UINT8_MAX;
        *address = *address << 8 | octet;
        octets++;
    } while (*at++ == '.');
    *text = at - 1;
    return valid && octets == sizeof *address;
}

/* An address, or a /32, that has a name becomes that name, unless it ends an IPv6 address. */
static void name_nodes_in_gist(struct trace_decoder *decoder)
{
    const char *const whole = buffer_text(&decoder->gist);
    const char *text = whole, *uncopied = whole;
    decoder->summary.size = 0;
    for (const char *start; (start = strchr(text, '.'));) {
        uint32_t address = 0;
        while (start > text && is_digit(start[-1]))
            start--;
        text = start;
        if (!take_dotted(&text, &address) || (*text == '/' && strncmp(text, "/32", 3) != 0))
            continue;
        if (start > whole && start[-1] == ':')
            continue;
        const char *name = look_up(decoder, address)->name;
        if (!name)
            continue;
        buffer_put(&decoder->summary, uncopied, (size_t)(start - uncopied));
        buffer_put(&decoder->summary, name, strlen(name));
        if (*text == '/')
            text += strlen("/32");
        uncopied = text;
    }
    buffer_put(&decoder->summary, uncopied, strlen(uncopied));
    buffer_text(&decoder->summary);
}

/* This spares most of the work on a protocol that no one wants. */
static bool is_wanted(const struct trace_options *options, dissector *dissect)
{
    static const struct {
        dissector *dissect;
        const char *protocol;
    } rows[] = {{lmp_dissect, "lmp"}, {ospf_dissect, "ospf"}, {rsvp_dissect, "rsvp"},
                {bgp_dissect, "bgp"}, {bgp_dissect, "obgp"},  {ponni_dissect, "ponni"}};
    if (!options->protocols)
        return true;
    for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
        if (rows[i].dissect == dissect && filter_takes_protocol(options, rows[i].protocol))
            return true;
    return false;
}

static void deliver(struct trace_decoder *decoder, dissector *dissect, struct cursor bytes,
                    uint32_t offset)
{
    const struct trace_options *options = decoder->options;
    struct trace_message *message = &decoder->message;
    if (decoder->stopped || !is_wanted(options, dissect))
        return;
    identify_parties(decoder);
    message->bytes = bytes;
    message->offset = offset;
    message->fate = offset < decoder->frame->fate.spared ? FATE_PASSED : decoder->frame->fate.fate;
    message->dissect = dissect;
    decoder->gist.size = 0;
    message->dissection = (struct dissection){.summary = &decoder->gist};
    dissect(bytes, &message->dissection);
    message->call = message->origin = NULL;
    if (decoder->calls)
        call_tracker_follow(decoder->calls, message);
    if (!filter_takes(options, message))
        return;

    if (options->fields) {
        message->dissection = (struct dissection){.fields = json_object()};
        dissect(bytes, &message->dissection);
    }
    name_nodes_in_gist(decoder);
    message->dissection.summary = &decoder->summary;
    message->dissection.bad_checksum |= decoder->bad_checksum;
    if (decoder->layers.ip.truncated && decoder->layers.ip.protocol != IPPROTO_TCP) {
        message->dissection.problem = "the capture holds only its start";
        message->dissection.bad_checksum = decoder->bad_checksum;
    }
    decoder->stopped = !options->visit(options->context, message);
    json_decref(message->dissection.fields);
}

static void deliver_bgp(void *context, struct cursor bytes, uint32_t offset)
{
    deliver(context, bgp_dissect, bytes, offset);
}

/* The messages in a Bundle follow it, each as if it had come alone (RFC 2961, section 3.4). */
static void deliver_rsvp(struct trace_decoder *decoder, struct cursor bytes)
{
    bool truncated = decoder->layers.ip.truncated;
    deliver(decoder, rsvp_dissect, bytes, 0);
    if (!rsvp_is_bundle(bytes))
        return;
    struct cursor rest = rsvp_bundle_open(bytes), inner;
    while (rsvp_bundle_next(&rest, &inner)) {
        decoder->layers.ip.truncated = truncated && rest.overrun;
        deliver(decoder, rsvp_dissect, inner, 0);
    }
}

/* RFC 4204, section 12.1: version 1, zeros, and a length that is the datagram's own. */
static bool looks_like_lmp(struct cursor bytes)
{
    struct cursor header = bytes;
    bool version_1 = cursor_u16(&header) == 0x1000;
    cursor_skip(&header, 2);
    if (!version_1 || cursor_u16(&header) != bytes.left)
        return false;
    struct dissection dissection = {0};
    lmp_dissect(bytes, &dissection);
    return !dissection.problem && strcmp(dissection.message, "unknown") != 0;
}

static bool uses_port(const struct ip_packet *packet, uint16_t port)
{
    return port && (packet->source_port == port || packet->destination_port == port);
}

static dissector *udp_dissector(const struct trace_decoder *decoder, const struct ip_packet *udp)
{
    if (uses_port(udp, PONNI_PORT))
        return ponni_dissect;
    if (uses_port(udp, LMP_PORT) || uses_port(udp, decoder->options->lmp_port) ||
        looks_like_lmp(udp->payload))
        return lmp_dissect;
    return NULL;
}

/* What a lab's fibre carries, besides the nodes' own messages, is a call's data. */
static void note_miss(struct trace_decoder *decoder, struct miss miss)
{
    if (miss.kind != MISS_NONE && !link_is_fibre(decoder->frame->link))
        missed_add(&decoder->missed, miss, decoder->frame->number, 1);
}

/* For the start of a UDP or TCP packet, which may be too short to tell. */
static bool may_have_our_port(const struct trace_decoder *decoder)
{
    struct ip_packet packet = decoder->layers.ip;
    if ((packet.protocol != IPPROTO_UDP && packet.protocol != IPPROTO_TCP) ||
        packet.fragment_offset)
        return false;
    packet.source_port = cursor_u16(&packet.payload);
    packet.destination_port = cursor_u16(&packet.payload);
    return packet.payload.overrun ||
           (packet.protocol == IPPROTO_TCP ? uses_port(&packet, BGP_PORT)
                                           : udp_dissector(decoder, &packet) != NULL);
}

static void read_transport(struct trace_decoder *decoder)
{
    struct ip_packet packet = decoder->layers.ip;
    if (!ip_read_ports(&packet)) {
        if (may_have_our_port(decoder))
            note_miss(decoder, (struct miss){.kind = MISS_CUT_SHORT});
        return;
    }
    dissector *dissect = packet.protocol == IPPROTO_UDP ? udp_dissector(decoder, &packet) : NULL;
    if (!dissect && !(packet.protocol == IPPROTO_TCP && uses_port(&packet, BGP_PORT)))
        return;
    decoder->bad_checksum |= layers_bad_transport_checksum(&decoder->layers);
    if (dissect) {
        deliver(decoder, dissect, packet.payload, 0);
        return;
    }
    segments_add(decoder->segments, &decoder->layers);
    if (packet.truncated)
        note_miss(decoder, (struct miss){.kind = MISS_CUT_SHORT});
}

static bool fragment_matters(const struct trace_decoder *decoder)
{
    uint8_t protocol = decoder->layers.ip.protocol;
    return !link_is_fibre(decoder->frame->link) &&
           (protocol == OSPF_IP_PROTOCOL || protocol == IPPROTO_RSVP ||
            may_have_our_port(decoder) || layers_may_be_tunnel(&decoder->layers));
}

static bool find_packet(struct trace_decoder *decoder)
{
    const struct trace_frame *frame = decoder->frame;
    struct layers *layers = &decoder->layers;
    bool found = layers_read(frame->link_type, frame->bytes, layers);
    while (found && layers_are_of_fragment(layers))
        found =
            fragments_add(decoder->fragments, layers, frame->number, fragment_matters(decoder)) &&
            layers_resume(layers);
    if (!found)
        note_miss(decoder, layers->miss);
    return found;
}

static void read_frame(struct trace_decoder *decoder)
{
    const struct ip_packet *ip = &decoder->layers.ip;
    if (!find_packet(decoder))
        return;
    decoder->message.vlan = decoder->layers.vlan;
    decoder->bad_checksum = ip->bad_checksum;
    if (ip->protocol == OSPF_IP_PROTOCOL && decoder->layers.is_ipv6)
        note_miss(decoder, (struct miss){.kind = MISS_OSPF_V3});
    else if (ip->protocol == OSPF_IP_PROTOCOL)
        deliver(decoder, ospf_dissect, ip->payload, 0);
    else if (ip->protocol == IPPROTO_RSVP)
        deliver_rsvp(decoder, ip->payload);
    else
        read_transport(decoder);
}

bool trace_decoder_feed(struct trace_decoder *decoder, const struct trace_frame *frame)
{
    decoder->frame = frame;
    decoder->message.frame = frame->number;
    decoder->message.time = frame->time;
    decoder->message.epoch = frame->epoch;
    decoder->message.link = frame->link;
    if (filter_takes_link(decoder->options, frame->link))
        read_frame(decoder);
    return !decoder->stopped;
}

struct trace_decoder *trace_decoder_create(const struct trace_options *options,
                                           trace_namer *name_of, const void *names)
{
    struct trace_decoder *decoder = xcalloc(1, sizeof *decoder);
    decoder->options = options;
    decoder->name_of = name_of;
    decoder->names = names;
    decoder->fragments = fragments_create(&decoder->missed);
    decoder->segments = segments_create(deliver_bgp, decoder);
    decoder->calls = options->calls || options->call ? call_tracker_create() : NULL;
    return decoder;
}

void trace_decoder_describe_missed(struct trace_decoder *decoder, struct buffer *out)
{
    if (!decoder->stopped)
        fragments_give_up(decoder->fragments);
    missed_describe(&decoder->missed, out);
}

void trace_decoder_destroy(struct trace_decoder *decoder)
{
    if (decoder->calls)
        call_tracker_destroy(decoder->calls);
    segments_destroy(decoder->segments);
    fragments_destroy(decoder->fragments);
    buffer_free(&decoder->gist);
    buffer_free(&decoder->summary);
    buffer_free(&decoder->far_end);
    free(decoder);
}
