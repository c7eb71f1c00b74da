/* UPDATE (RFC 4271, section 4.3): its list of attributes, checked as section 6.3 says. */
#include "lib/json.h"
#include "lib/wire/bgp/as_path.h"
#include "lib/wire/bgp/internal.h"

enum {
    CATEGORY = BGP_OPTIONAL | BGP_TRANSITIVE,
    ATTRIBUTE_TYPES = 256,
    AS4_ATTRIBUTES = BGP_HAS_AS4_PATH | BGP_HAS_AS4_AGGREGATOR,
};

/* Takes the next attribute off `list`. False at its end, where an overrun is an error. */
static bool next_attribute(struct cursor *list, struct bgp_attribute *attribute)
{
    if (!list->left)
        return false;
    struct cursor start = *list;
    attribute->flags = cursor_u8(list);
    attribute->type = cursor_u8(list);
    size_t size = cursor_uint(list, attribute->flags & BGP_EXTENDED_LENGTH ? 2 : 1);
    attribute->value = cursor_take(list, size);
    attribute->whole = cursor_take(&start, start.left - list->left);
    return !list->overrun;
}

static void attribute_put(struct buffer *out, uint8_t flags, uint8_t type, struct cursor value)
{
    bool extended = value.left > UINT8_MAX;
    buffer_put_u8(out, (flags & (CATEGORY | BGP_PARTIAL)) | (extended ? BGP_EXTENDED_LENGTH : 0));
    buffer_put_u8(out, type);
    if (extended)
        buffer_put_u16(out, (uint16_t)value.left);
    else
        buffer_put_u8(out, (uint8_t)value.left);
    buffer_put(out, value.data, value.left);
}

/* Moves the unrecognized attributes that belong before `type` from `unknown` to `out`. */
static void put_unknown_below(struct buffer *out, struct cursor *unknown, unsigned type)
{
    struct bgp_attribute attribute;
    for (struct cursor rest = *unknown; next_attribute(&rest, &attribute) && attribute.type < type;
         *unknown = rest)
        buffer_put(out, attribute.whole.data, attribute.whole.left);
}

/* RFC 6793, section 4.2.2. */
static uint32_t needed_by_old_speaker(const struct bgp_attributes *attributes)
{
    bool aggregator =
        attributes->present & BGP_HAS_AGGREGATOR && attributes->aggregator.as > UINT16_MAX;
    return (as_path_needs_four_octets(attributes->as_path) ? BGP_HAS_AS4_PATH : 0) |
           (aggregator ? BGP_HAS_AS4_AGGREGATOR : 0);
}

void bgp_attributes_encode(struct buffer *out, const struct bgp_attributes *attributes,
                           bool four_octet_as)
{
    uint32_t present =
        attributes->present | (four_octet_as ? 0 : needed_by_old_speaker(attributes));
    struct cursor unknown = attributes->unknown;
    struct buffer value = {0};
    for (const struct bgp_attribute_kind *kind = bgp_attribute_kinds; kind->name; kind++) {
        if (!(present & kind->presence))
            continue;
        put_unknown_below(out, &unknown, kind->type);
        value.size = 0;
        if (kind->encode)
            kind->encode(&value, attributes, four_octet_as ? AS_SIZE : AS_SIZE_OLD);
        attribute_put(out, kind->flags | (attributes->partial & kind->presence ? BGP_PARTIAL : 0),
                      kind->type, buffer_cursor(&value));
    }
    put_unknown_below(out, &unknown, ATTRIBUTE_TYPES);
    buffer_free(&value);
}

/* They may come in any order, and are sent by rising type (section 5). */
static void keep_unknown(struct buffer *unknown, const struct bgp_attribute *attribute)
{
    struct buffer sorted = {0};
    struct cursor rest = buffer_cursor(unknown);
    put_unknown_below(&sorted, &rest, attribute->type);
    attribute_put(&sorted, attribute->flags | BGP_PARTIAL, attribute->type, attribute->value);
    buffer_put(&sorted, rest.data, rest.left);
    buffer_free(unknown);
    *unknown = sorted;
}

static bool unrecognized_decode(const struct bgp_attribute *attribute, struct bgp_update *update,
                                struct bgp_error *error)
{
    if (!(attribute->flags & BGP_OPTIONAL))
        return bgp_fail(error, BGP_UNRECOGNIZED_WELL_KNOWN, attribute->whole);
    if (attribute->flags & BGP_TRANSITIVE)
        keep_unknown(&update->unknown, attribute);
    return true;
}

/* The error that an attribute earns, or 0. */
static uint16_t recognized_decode(const struct bgp_attribute_kind *kind,
                                  const struct bgp_attribute *attribute, struct bgp_update *update)
{
    uint8_t fixed_flags = kind->flags == CATEGORY ? CATEGORY : CATEGORY | BGP_PARTIAL;
    if ((attribute->flags & fixed_flags) != kind->flags)
        return BGP_ATTRIBUTE_FLAGS_ERROR;
    if (kind->size >= 0 && attribute->value.left != (size_t)kind->size)
        return BGP_ATTRIBUTE_LENGTH_ERROR;
    if (!kind->decode(*attribute, update))
        return kind->error;
    update->attributes.present |= kind->presence;
    if (attribute->flags & BGP_PARTIAL)
        update->attributes.partial |= kind->presence;
    return 0;
}

static bool attributes_decode(struct cursor list, size_t as_size, struct bgp_update *update,
                              struct bgp_error *error)
{
    bool seen[ATTRIBUTE_TYPES] = {0};
    struct bgp_attribute attribute = {.as_size = as_size};
    while (next_attribute(&list, &attribute)) {
        if (seen[attribute.type])
            return bgp_fail(error, BGP_MALFORMED_ATTRIBUTE_LIST, BGP_NO_DATA);
        seen[attribute.type] = true;
        const struct bgp_attribute_kind *kind = bgp_attribute_kind(attribute.type);
        if (!kind || !kind->decode) {
            if (!unrecognized_decode(&attribute, update, error))
                return false;
            continue;
        }
        uint16_t code = recognized_decode(kind, &attribute, update);
        if (code && kind->error)
            return bgp_fail(error, code,
                            code == BGP_MALFORMED_AS_PATH ? BGP_NO_DATA : attribute.whole);
        if (kind->presence & AS4_ATTRIBUTES)
            update->discarded_as4 |=
                as_size == AS_SIZE || !(update->attributes.present & kind->presence);
    }
    update->attributes.unknown = buffer_cursor(&update->unknown);
    return !list.overrun || bgp_fail(error, BGP_MALFORMED_ATTRIBUTE_LIST, BGP_NO_DATA);
}

/* RFC 6793, section 4.2.3. */
static void restore_four_octets(struct bgp_update *update)
{
    struct bgp_attributes *attributes = &update->attributes;
    if (attributes->present & BGP_HAS_AGGREGATOR && attributes->present & BGP_HAS_AS4_AGGREGATOR) {
        if (attributes->aggregator.as != BGP_AS_TRANS)
            return;
        attributes->aggregator = attributes->as4_aggregator;
    }
    if (attributes->present & BGP_HAS_AS4_PATH) {
        struct buffer merged = {0};
        as_path_merge(&merged, attributes->as_path, attributes->as4_path);
        buffer_free(&update->as_path);
        update->as_path = merged;
        attributes->as_path = buffer_cursor(&merged);
    }
}

static bool check_mandatory(const struct bgp_update *update, struct bgp_error *error)
{
    uint32_t needed = 0;
    if (update->announced[BGP_PLAIN].left)
        needed = BGP_HAS_MANDATORY;
    else if (update->announced[BGP_MULTIPROTOCOL].left)
        needed = BGP_HAS_ORIGIN | BGP_HAS_AS_PATH;
    for (const struct bgp_attribute_kind *kind = bgp_attribute_kinds; kind->name; kind++)
        if (kind->presence & needed & ~update->attributes.present)
            return bgp_fail(error, BGP_MISSING_WELL_KNOWN, cursor_over(&kind->type, 1));
    return true;
}

bool bgp_update_decode(struct cursor body, bool four_octet_as, struct bgp_update *update,
                       struct bgp_error *error)
{
    *update = (struct bgp_update){.is_end_of_rib = body.left == 2 * sizeof(uint16_t)};
    update->withdrawn[BGP_PLAIN] = cursor_take(&body, cursor_u16(&body));
    struct cursor attributes = cursor_take(&body, cursor_u16(&body));
    update->announced[BGP_PLAIN] = body;
    if (body.overrun)
        return bgp_fail(error, BGP_MALFORMED_ATTRIBUTE_LIST, BGP_NO_DATA);
    if (!attributes_decode(attributes, four_octet_as ? AS_SIZE : AS_SIZE_OLD, update, error))
        return false;
    if (!four_octet_as)
        restore_four_octets(update);
    update->attributes.present &= ~(uint32_t)AS4_ATTRIBUTES;
    if (!bgp_prefixes_valid(update->withdrawn[BGP_PLAIN]) || !bgp_prefixes_valid(body))
        return bgp_fail(error, BGP_INVALID_NETWORK, BGP_NO_DATA);
    return check_mandatory(update, error);
}

void bgp_update_free(struct bgp_update *update)
{
    buffer_free(&update->as_path);
    buffer_free(&update->unknown);
}

static void describe_unknown(const struct bgp_attribute *attribute, json_t *fields)
{
    json_t *row = json_object();
    code_add(row, "type", &bgp_attribute_codes, attribute->type);
    code_add(row, "flags", &bgp_attribute_flags_codes, attribute->flags);
    json_object_set_new(row, "data", dissect_bytes(attribute->value));
    json_append_to(fields, "unknown_attributes", row);
}

static const char *attributes_describe(struct cursor list, json_t *fields)
{
    struct bgp_attribute attribute = {0};
    while (next_attribute(&list, &attribute)) {
        const struct bgp_attribute_kind *kind = bgp_attribute_kind(attribute.type);
        if (!kind)
            describe_unknown(&attribute, fields);
        else if (kind->size >= 0 && attribute.value.left != (size_t)kind->size)
            return "an attribute has the wrong length";
        else if (json_object_set_new(fields, kind->name, kind->describe(attribute)))
            return "an attribute has a value that is not valid";
    }
    return list.overrun ? "an attribute is cut short" : NULL;
}

const char *bgp_update_describe(struct cursor body, json_t *fields)
{
    struct cursor withdrawn = cursor_take(&body, cursor_u16(&body));
    struct cursor attributes = cursor_take(&body, cursor_u16(&body));
    if (body.overrun)
        return "its parts are longer than the message";
    if (json_object_set_new(fields, "withdrawn", bgp_prefixes_describe(withdrawn, BGP_AFI_IPV4)))
        return "a withdrawn prefix is not valid";
    const char *problem = attributes_describe(attributes, fields);
    if (!problem && json_object_set_new(fields, "nlri", bgp_prefixes_describe(body, BGP_AFI_IPV4)))
        return "an announced prefix is not valid";
    return problem;
}
