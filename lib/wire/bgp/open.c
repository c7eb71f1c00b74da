/* OPEN (RFC 4271, section 4.2) and its capabilities (RFC 5492). */
#include "lib/ipv4.h"
#include "lib/wire/bgp/internal.h"

enum {
    PARAMETER_CAPABILITIES = 2,
    PARAMETER_EXTENDED_LENGTH = 255,
    HOLD_TIME_LEAST = 3,
    RESTART_TIME_MASK = 0x0fff,
    IPV4_UNICAST = BGP_AFI_IPV4 << 16 | BGP_SAFI_UNICAST,
    FAMILY_RESERVED = 0xff00,
};

static void multiprotocol_encode(struct buffer *out, const struct bgp_open *open)
{
    (void)open;
    buffer_put_u32(out, IPV4_UNICAST);
}

bool bgp_take_ipv4_unicast(struct cursor *family)
{
    return (cursor_u32(family) & ~(uint32_t)FAMILY_RESERVED) == IPV4_UNICAST;
}

static bool multiprotocol_decode(struct cursor *value, struct bgp_open *open)
{
    if (bgp_take_ipv4_unicast(value))
        return true;
    open->capabilities |= BGP_CAN_OTHER_FAMILY;
    return false;
}

static void multiprotocol_describe(struct cursor *value, json_t *row)
{
    code_add(row, "afi", &bgp_afi_codes, cursor_u16(value));
    cursor_skip(value, 1);
    code_add(row, "safi", &bgp_safi_codes, cursor_u8(value));
}

static void four_octet_encode(struct buffer *out, const struct bgp_open *open)
{
    buffer_put_u32(out, open->as);
}

static bool four_octet_decode(struct cursor *value, struct bgp_open *open)
{
    open->as = cursor_u32(value);
    return true;
}

static void four_octet_describe(struct cursor *value, json_t *row)
{
    json_object_set_new(row, "as", json_integer(cursor_u32(value)));
}

static void restart_describe(struct cursor *value, json_t *row)
{
    json_object_set_new(row, "restart_time", json_integer(cursor_u16(value) & RESTART_TIME_MASK));
}

static void add_path_describe(struct cursor *value, json_t *row)
{
    json_t *families = json_array();
    while (value->left) {
        json_t *family = json_object();
        code_add(family, "afi", &bgp_afi_codes, cursor_u16(value));
        code_add(family, "safi", &bgp_safi_codes, cursor_u8(value));
        uint8_t mode = cursor_u8(value);
        json_object_set_new(family, "receive", json_boolean(mode & 1));
        json_object_set_new(family, "send", json_boolean(mode & 2));
        json_array_append_new(families, family);
    }
    json_object_set_new(row, "families", families);
}

/* Ours has no value. One that has is somebody else's experiment. */
static bool obgp_capability_decode(struct cursor *value, struct bgp_open *open)
{
    (void)open;
    return !cursor_take(value, value->left).left;
}

static const struct capability {
    uint8_t code;
    const char *name;
    uint32_t bit; /* 0 for those that are only explained */
    void (*encode)(struct buffer *out, const struct bgp_open *open);
    bool (*decode)(struct cursor *value, struct bgp_open *open); /* whether it sets the bit */
    void (*describe)(struct cursor *value, json_t *row);
} capabilities[] = {
    {1, "multiprotocol", BGP_CAN_IPV4_UNICAST, multiprotocol_encode, multiprotocol_decode,
     multiprotocol_describe},
    {2, "route-refresh", .bit = BGP_CAN_ROUTE_REFRESH},
    {3, "outbound-route-filtering", .bit = 0},
    {5, "extended-next-hop", .bit = 0},
    {6, "extended-message", .bit = 0},
    {8, "multiple-labels", .bit = 0},
    {9, "role", .bit = 0},
    {64, "graceful-restart", .describe = restart_describe},
    {65, "four-octet-as", BGP_CAN_FOUR_OCTET_AS, four_octet_encode, four_octet_decode,
     four_octet_describe},
    {67, "dynamic-capability", .bit = 0},
    {68, "multisession", .bit = 0},
    {69, "add-path", .describe = add_path_describe},
    {70, "enhanced-route-refresh", .bit = 0},
    {71, "long-lived-graceful-restart", .bit = 0},
    {73, "fqdn", .bit = 0},
    {128, "route-refresh-prestandard", .bit = 0},
    {239, "obgp", .bit = BGP_CAN_OBGP, .decode = obgp_capability_decode},
};

static const struct capability *capability_find(uint8_t code)
{
    static const struct capability unknown = {.name = "unknown"};
    for (size_t i = 0; i < ARRAY_SIZE(capabilities); i++)
        if (capabilities[i].code == code)
            return &capabilities[i];
    return &unknown;
}

/* Parameters and capabilities alike are a type, a length of one octet, and a value. */
static size_t item_begin(struct buffer *out, uint8_t type)
{
    buffer_put_u8(out, type);
    buffer_put_u8(out, 0);
    return out->size;
}

static void item_finish(struct buffer *out, size_t start)
{
    buffer_set_u8(out, start - 1, (uint8_t)(out->size - start));
}

static uint8_t item_take(struct cursor *list, struct cursor *value)
{
    uint8_t type = cursor_u8(list);
    *value = cursor_take(list, cursor_u8(list));
    return type;
}

static void capabilities_encode(struct buffer *out, const struct bgp_open *open)
{
    size_t parameter = item_begin(out, PARAMETER_CAPABILITIES);
    for (size_t i = 0; i < ARRAY_SIZE(capabilities); i++) {
        if (!(open->capabilities & capabilities[i].bit))
            continue;
        size_t start = item_begin(out, capabilities[i].code);
        if (capabilities[i].encode)
            capabilities[i].encode(out, open);
        item_finish(out, start);
    }
    item_finish(out, parameter);
}

void bgp_open_encode(struct buffer *out, const struct bgp_open *open)
{
    size_t start = bgp_message_begin(out, BGP_OPEN);
    buffer_put_u8(out, BGP_VERSION);
    bgp_put_as(out, open->as, sizeof(uint16_t));
    buffer_put_u16(out, open->hold_time);
    buffer_put_u32(out, open->identifier);
    buffer_put_u8(out, 0);
    size_t parameters = out->size;
    if (open->capabilities)
        capabilities_encode(out, open);
    item_finish(out, parameters);
    bgp_message_finish(out, start);
}

static bool capabilities_decode(struct cursor list, struct bgp_open *open)
{
    while (list.left) {
        struct cursor value;
        const struct capability *capability = capability_find(item_take(&list, &value));
        if (!capability->decode || capability->decode(&value, open))
            open->capabilities |= capability->bit;
        if (capability->decode && !cursor_finished(&value))
            return false;
    }
    return !list.overrun;
}

struct parameters {
    struct cursor list;
    size_t length_size; /* of each one's length */
};

/* RFC 9072, section 2: a first type of 255 says that all the lengths have two octets. */
static struct parameters take_parameters(struct cursor *body)
{
    size_t length = cursor_u8(body);
    struct cursor extended = *body;
    if (!length || cursor_u8(&extended) != PARAMETER_EXTENDED_LENGTH)
        return (struct parameters){cursor_take(body, length), sizeof(uint8_t)};
    *body = extended;
    return (struct parameters){cursor_take(body, cursor_u16(body)), sizeof(uint16_t)};
}

static uint8_t parameter_take(struct parameters *parameters, struct cursor *value)
{
    struct cursor *list = &parameters->list;
    uint8_t type = cursor_u8(list);
    *value = cursor_take(list, cursor_uint(list, parameters->length_size));
    return type;
}

/* Reads up to the optional parameters, and returns the version. */
static uint8_t take_fixed_part(struct cursor *body, struct bgp_open *open,
                               struct parameters *parameters)
{
    uint8_t version = cursor_u8(body);
    *open = (struct bgp_open){.as = cursor_u16(body)};
    open->hold_time = cursor_u16(body);
    open->identifier = cursor_u32(body);
    *parameters = take_parameters(body);
    return version;
}

bool bgp_open_decode(struct cursor body, struct bgp_open *open, struct bgp_error *error)
{
    static const uint8_t our_version[] = {0, BGP_VERSION};
    struct parameters parameters;
    struct cursor value;
    if (take_fixed_part(&body, open, &parameters) != BGP_VERSION)
        return bgp_fail(error, BGP_UNSUPPORTED_VERSION,
                        cursor_over(our_version, sizeof our_version));
    if (!cursor_finished(&body))
        return bgp_fail(error, BGP_MALFORMED_OPEN, BGP_NO_DATA);
    if (open->hold_time && open->hold_time < HOLD_TIME_LEAST)
        return bgp_fail(error, BGP_UNACCEPTABLE_HOLD_TIME, BGP_NO_DATA);
    if (!bgp_is_host_address(open->identifier))
        return bgp_fail(error, BGP_BAD_IDENTIFIER, BGP_NO_DATA);
    while (parameters.list.left) {
        if (parameter_take(&parameters, &value) != PARAMETER_CAPABILITIES)
            return bgp_fail(error, BGP_UNSUPPORTED_PARAMETER, BGP_NO_DATA);
        if (!capabilities_decode(value, open))
            return bgp_fail(error, BGP_MALFORMED_OPEN, BGP_NO_DATA);
    }
    return true;
}

static bool capabilities_describe(struct cursor list, json_t *rows)
{
    while (list.left) {
        struct cursor value;
        uint8_t code = item_take(&list, &value);
        const struct capability *capability = capability_find(code);
        json_t *row = json_pack("{s:i, s:s}", "code", code, "name", capability->name);
        json_array_append_new(rows, row);
        if (capability->describe)
            capability->describe(&value, row);
        if (value.overrun)
            return false;
        if (value.left)
            json_object_set_new(row, "data", dissect_bytes(value));
    }
    return !list.overrun;
}

const char *bgp_open_describe(struct cursor body, json_t *fields)
{
    struct bgp_open open;
    struct parameters parameters;
    struct cursor value;
    json_object_set_new(fields, "version",
                        json_integer(take_fixed_part(&body, &open, &parameters)));
    json_object_set_new(fields, "my_as", json_integer(open.as));
    json_object_set_new(fields, "hold_time", json_integer(open.hold_time));
    json_object_set_new(fields, "identifier", ipv4_json(open.identifier));
    json_t *rows = json_array();
    json_object_set_new(fields, "capabilities", rows);
    while (parameters.list.left) {
        if (parameter_take(&parameters, &value) != PARAMETER_CAPABILITIES)
            json_object_set_new(fields, "unknown_parameter", dissect_bytes(value));
        else if (!capabilities_describe(value, rows))
            return "a capability is cut short";
        else
            capabilities_decode(value, &open);
    }
    json_object_set_new(fields, "as", json_integer(open.as));
    return cursor_finished(&body) && !parameters.list.overrun ? NULL
                                                              : "the parameters' length is wrong";
}
