#include "lib/wire/codes.h"

/* clang-format off */
#define TABLE(title, are_bits, ...) \
    const struct codes title##_codes = {#title, are_bits, (const struct code[]){__VA_ARGS__, {0}}}
#define VALUES(title, ...) TABLE(title, false, __VA_ARGS__)
#define BITS(title, ...) TABLE(title, true, __VA_ARGS__)

/* RFC 3471, sections 3.1.1 and 7.1, and what IANA has added since. Ours come first. */
VALUES(switching, {150, "LSC"}, {100, "TDM"}, {1, "PSC-1"}, {2, "PSC-2"}, {3, "PSC-3"},
       {4, "PSC-4"}, {30, "EVPL"}, {40, "PBB-TE"}, {51, "L2SC"}, {110, "OTN-TDM"}, {125, "DCSC"},
       {151, "WSON-LSC"}, {152, "Flexi-Grid-LSC"}, {200, "FSC"});
VALUES(encoding, {8, "lambda"}, {5, "sdh"}, {1, "packet"}, {2, "ethernet"}, {3, "pdh"},
       {7, "digital-wrapper"}, {9, "fiber"}, {11, "fiber-channel"}, {12, "oduk"},
       {13, "optical-channel"}, {14, "line"});
VALUES(payload, {33, "ethernet"}, {5, "e4-async"}, {6, "ds3-async"}, {7, "e3-async"},
       {8, "e3-bit-sync"}, {9, "e3-byte-sync"}, {10, "ds2-async"}, {11, "ds2-bit-sync"},
       {13, "e1-async"}, {14, "e1-byte-sync"}, {15, "31-ds0-byte-sync"}, {16, "ds1-async"},
       {17, "ds1-bit-sync"}, {18, "ds1-byte-sync"}, {19, "vc-11-in-vc-12"}, {22, "ds1-sf-async"},
       {23, "ds1-esf-async"}, {24, "ds3-m23-async"}, {25, "ds3-c-bit-async"}, {26, "vt/lovc"},
       {27, "sts-spe/hovc"}, {28, "pos-crc-16"}, {29, "pos-crc-32"}, {30, "pos-scrambled-crc-16"},
       {31, "pos-scrambled-crc-32"}, {32, "atm"}, {34, "sdh"}, {36, "digital-wrapper"},
       {37, "lambda"}, {38, "pdh"}, {40, "laps"}, {41, "fddi"}, {42, "dqdb"},
       {43, "fiber-channel-3"}, {44, "hdlc"}, {45, "ethernet-v2"}, {46, "ethernet-802.3"},
       {47, "oduj"}, {48, "otuk"}, {49, "cbr-a"}, {50, "cbr-b"}, {51, "bsot"}, {52, "bsnt"},
       {53, "ip-in-gfp"}, {54, "ethernet-mac-in-gfp"}, {55, "ethernet-phy-in-gfp"}, {56, "escon"},
       {57, "ficon"}, {58, "fiber-channel"}, {0x0800, "ipv4"}, {0x86dd, "ipv6"}, {0x8847, "mpls"});
BITS(link_protection, {0x01, "extra-traffic"}, {0x02, "unprotected"}, {0x04, "shared"},
     {0x08, "dedicated-1:1"}, {0x10, "dedicated-1+1"}, {0x20, "enhanced"});
/* RFC 4203, section 1.4. */
VALUES(sdh_indication, {0, "standard"}, {1, "arbitrary"});

/* RFC 4204, sections 12.1 and 13. The transports "light" and "coded" are ours. */
BITS(lmp_flags, {0x01, "control-channel-down"}, {0x02, "restart"});
BITS(lmp_verify_flags, {0x01, "all-links"}, {0x02, "ports"});
BITS(lmp_transport, {0x8000, "payload"}, {0x4000, "light"}, {0x2000, "coded"});
BITS(lmp_te_link_flags, {0x01, "fault-management"}, {0x02, "link-verification"});
BITS(lmp_data_link_flags, {0x01, "port"}, {0x02, "allocated"}, {0x04, "failed"});
VALUES(lmp_status, {1, "okay"}, {2, "degraded"}, {3, "failed"});
BITS(lmp_verify_error, {0x01, "verification not supported"}, {0x02, "unwilling"},
     {0x04, "transport not supported"}, {0x08, "wrong link ID"}, {0x10, "unknown C-Type"});
BITS(lmp_summary_error, {0x01, "unacceptable parameters"}, {0x02, "renegotiate"},
     {0x04, "invalid TE_LINK"}, {0x08, "invalid DATA_LINK"}, {0x10, "unknown TE_LINK C-Type"},
     {0x20, "unknown DATA_LINK C-Type"});

/* RFC 2328, appendices D and A.2; RFC 5250, appendix A.1. */
VALUES(ospf_authentication, {0, "none"}, {1, "password"}, {2, "cryptographic"});
BITS(ospf_options, {0x01, "multi-topology"}, {0x02, "external-routes"}, {0x04, "multicast"},
     {0x08, "nssa"}, {0x10, "link-local-signalling"}, {0x20, "demand-circuits"},
     {0x40, "opaque-lsas"}, {0x80, "down"});

/* The C-Types that say what an object means, and not only how it is laid out. */
VALUES(rsvp_session, {1, "IPv4"}, {7, "LSP tunnel"}, {11, "UNI"}, {15, "E-NNI"});
VALUES(rsvp_hello, {1, "request"}, {2, "ack"});
VALUES(rsvp_ack, {1, "ack"}, {2, "nack"});
/* RFC 2205, appendices A and B; RFC 2210; RFC 2961; RFC 3209; RFC 3473. */
BITS(rsvp_id_flags, {0x01, "ack-desired"});
VALUES(rsvp_error, {0, "confirmation"}, {1, "admission control failure"},
       {2, "policy control failure"}, {3, "no path information"}, {4, "no sender information"},
       {5, "conflicting reservation style"}, {6, "unknown reservation style"},
       {7, "conflicting destination ports"}, {8, "conflicting sender ports"},
       {12, "service preempted"}, {13, "unknown object class"}, {14, "unknown object C-Type"},
       {21, "traffic control error"}, {22, "traffic control system error"},
       {23, "RSVP system error"}, {24, "routing problem"}, {25, "notify error"},
       {26, "new aggregate needed"}, {27, "Diffserv error"}, {28, "Diffserv-aware TE error"},
       {29, "unknown attributes TLV"}, {30, "unknown attributes bit"}, {31, "alarms"},
       {32, "call management"}, {33, "user's own error"}, {34, "reroute"},
       {35, "handover failure"}, {38, "LSP hierarchy issue"});
BITS(rsvp_error_flags, {0x01, "in-place"}, {0x02, "not-guilty"}, {0x04, "path-state-removed"});
VALUES(rsvp_style, {0x0a, "fixed-filter"}, {0x11, "wildcard-filter"}, {0x12, "shared-explicit"});
VALUES(rsvp_service, {1, "general"}, {2, "guaranteed"}, {5, "controlled-load"}, {6, "null"});
BITS(rsvp_attribute_flags, {0x01, "local-protection"}, {0x02, "label-recording"},
     {0x04, "shared-explicit"}, {0x08, "bandwidth-protection"}, {0x10, "node-protection"});
BITS(rsvp_hop_flags, {0x01, "protection-available"}, {0x02, "protection-in-use"},
     {0x04, "bandwidth-protection"}, {0x08, "node-protection"}, {0x20, "node-id"});
VALUES(rsvp_label_type, {1, "mpls"}, {2, "generalized"}, {3, "waveband"});
VALUES(rsvp_label_action, {0, "inclusive-list"}, {1, "exclusive-list"}, {2, "inclusive-range"},
       {3, "exclusive-range"});
/* RFC 4606, section 2.1. */
VALUES(rsvp_signal, {1, "VC-11"}, {2, "VC-12"}, {3, "VT3"}, {4, "VC-2"}, {5, "VC-3"}, {6, "VC-4"},
       {7, "STM-0"}, {8, "STM-1"}, {9, "STM-4"}, {10, "STM-16"}, {11, "STM-64"}, {12, "STM-256"});
/* RFC 4872, sections 14.1 and 16.1; RFC 4873. */
VALUES(rsvp_recovery, {0x00, "unprotected"}, {0x01, "full-rerouting"},
       {0x02, "rerouting-without-extra-traffic"}, {0x04, "1:n-with-extra-traffic"},
       {0x08, "1+1-unidirectional"}, {0x10, "1+1-bidirectional"});
VALUES(rsvp_association, {1, "recovery"}, {2, "resource-sharing"});
/* RFC 3474, section 4.1.1. */
VALUES(rsvp_address_type, {0, "none"}, {1, "ipv4"}, {2, "ipv6"}, {3, "nsap"}, {4, "mac"},
       {127, "vendor"});

/* RFC 4271, sections 4.3 and 4.5; RFC 4760; and IANA's registries. */
VALUES(bgp_afi, {1, "IPv4"}, {2, "IPv6"}, {25, "L2VPN"}, {16388, "link-state"});
VALUES(bgp_safi, {1, "unicast"}, {2, "multicast"}, {4, "labelled"}, {5, "multicast-VPN"},
       {65, "VPLS"}, {69, "layer-1-VPN"}, {70, "EVPN"}, {71, "link-state"}, {128, "VPN"},
       {132, "route-target"}, {133, "flow-specification"});
VALUES(bgp_refresh, {0, "request"}, {1, "beginning"}, {2, "end"});
VALUES(bgp_error, {1, "Message Header Error"}, {2, "OPEN Message Error"},
       {3, "UPDATE Message Error"}, {4, "Hold Timer Expired"}, {5, "Finite State Machine Error"},
       {6, "Cease"}, {7, "ROUTE-REFRESH Message Error"}, {8, "Send Hold Timer Expired"});
/* Those that we name but do not look into. */
VALUES(bgp_attribute, {10, "cluster-list"}, {16, "extended-communities"}, {22, "pmsi-tunnel"},
       {23, "tunnel-encapsulation"}, {25, "ipv6-extended-communities"}, {26, "aigp"},
       {29, "link-state"}, {32, "large-communities"}, {35, "only-to-customer"}, {40, "prefix-sid"});
BITS(bgp_attribute_flags, {0x80, "optional"}, {0x40, "transitive"}, {0x20, "partial"},
     {0x10, "extended-length"});

VALUES(obgp_mode, {2, "two-phase"}, {4, "four-phase"});
VALUES(poar_result, {0, "accepted"}, {1, "malformed"}, {2, "too-many"}, {3, "out-of-order"});
/* clang-format on */

const struct codes *codes_titled(const char *title, size_t length)
{
#define CODES_LIST(title) &title##_codes,
    static const struct codes *const all[] = {CODE_TABLES(CODES_LIST)};
    for (size_t i = 0; i < ARRAY_SIZE(all); i++)
        if (strncmp(all[i]->title, title, length) == 0 && !all[i]->title[length])
            return all[i];
    return NULL;
}

const char *code_name(const struct codes *codes, uint32_t value)
{
    for (const struct code *row = codes->rows; row->name; row++)
        if (row->value == value)
            return row->name;
    return CODE_UNKNOWN;
}

void code_put_bits(struct buffer *out, const struct codes *codes, uint32_t bits)
{
    const char *separator = "";
    for (const struct code *row = codes->rows; row->name; row++) {
        if (!(bits & row->value))
            continue;
        buffer_printf(out, "%s%s", separator, row->name);
        bits &= ~row->value;
        separator = " and ";
    }
    if (bits || !*separator)
        buffer_printf(out, "%s" CODE_UNKNOWN " code 0x%02x", separator, bits);
}

json_t *code_bits_json(const struct codes *codes, uint32_t bits)
{
    json_t *names = json_array();
    for (const struct code *row = codes->rows; row->name; row++)
        if (bits & row->value)
            json_array_append_new(names, json_string_nocheck(row->name));
    return names;
}

void code_add(json_t *fields, const char *key, const struct codes *codes, uint32_t value)
{
    json_object_set_new_nocheck(fields, key, json_integer(value));
    if (!codes || (codes->are_bits && !value))
        return;
    char name_key[64];
    stpcpy(mempcpy(name_key, key, strnlen(key, sizeof name_key - sizeof "_names")),
           codes->are_bits ? "_names" : "_name");
    json_t *name = codes->are_bits ? code_bits_json(codes, value)
                                   : json_string_nocheck(code_name(codes, value));
    if (codes->are_bits && !json_array_size(name))
        json_decref(name);
    else
        json_object_set_new_nocheck(fields, name_key, name);
}
