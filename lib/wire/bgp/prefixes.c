/* Lists of prefixes (RFC 4271, section 4.3), and their packing into UPDATEs. */
#include "lib/ipv4.h"
#include "lib/wire/bgp/internal.h"

#include <arpa/inet.h>

enum {
    IPV4_BITS = 32,
    IPV6_BITS = 128,
    PREFIX_SIZE_MAX = 5,
    UPDATE_SIZE_LEAST = BGP_HEADER_SIZE + 4,
};

static size_t octets(uint32_t bits)
{
    return (bits + 7) / 8;
}

bool bgp_prefix_next(struct cursor *list, struct bgp_prefix *prefix)
{
    if (!list->left)
        return false;
    prefix->length = cursor_u8(list);
    if (prefix->length > IPV4_BITS)
        list->overrun = true;
    size_t size = octets(prefix->length);
    uint64_t leading = cursor_uint(list, size);
    if (list->overrun)
        return false;
    prefix->address = (uint32_t)(leading << (IPV4_BITS - 8 * size)) & ipv4_mask(prefix->length);
    return true;
}

bool bgp_prefixes_valid(struct cursor list)
{
    struct bgp_prefix prefix;
    while (bgp_prefix_next(&list, &prefix))
        continue;
    return !list.overrun;
}

static void prefix_put(struct buffer *out, const struct bgp_prefix *prefix)
{
    uint32_t address = htonl(prefix->address);
    buffer_put_u8(out, (uint8_t)prefix->length);
    buffer_put(out, &address, octets(prefix->length));
}

bool bgp_attributes_fit(struct cursor attributes)
{
    return UPDATE_SIZE_LEAST + attributes.left + PREFIX_SIZE_MAX <= BGP_MESSAGE_MAX;
}

/* Returns how many of the prefixes the one message holds. */
static size_t update_encode(struct buffer *out, struct cursor attributes,
                            const struct bgp_prefix *prefixes, size_t count)
{
    size_t start = bgp_message_begin(out, BGP_UPDATE), lists = out->size, taken = 0;
    size_t end = start + BGP_MESSAGE_MAX - (attributes.left ? 0 : sizeof(uint16_t));
    buffer_put_u16(out, 0);
    if (attributes.left) {
        buffer_put_u16(out, (uint16_t)attributes.left);
        buffer_put(out, attributes.data, attributes.left);
    }
    while (taken < count && out->size + PREFIX_SIZE_MAX <= end)
        prefix_put(out, &prefixes[taken++]);
    if (!attributes.left) {
        buffer_set_u16(out, lists, (uint16_t)(out->size - lists - sizeof(uint16_t)));
        buffer_put_u16(out, 0);
    }
    bgp_message_finish(out, start);
    return taken;
}

size_t bgp_updates_encode(struct buffer *out, struct cursor attributes,
                          const struct bgp_prefix *prefixes, size_t count)
{
    size_t messages = 0;
    for (size_t done = 0; done < count && bgp_attributes_fit(attributes); messages++)
        done += update_encode(out, attributes, &prefixes[done], count - done);
    return messages;
}

void bgp_end_of_rib_encode(struct buffer *out)
{
    update_encode(out, BGP_NO_DATA, NULL, 0);
}

/*
 * A strict reading allows the default route only once. The zero octets of a path identifier,
 * read as prefixes, would give it several times.
 */
static json_t *list_json(struct cursor list, uint16_t afi, bool add_path, bool strict)
{
    json_t *prefixes = json_array();
    for (size_t defaults = 0; list.left;) {
        uint32_t path_id = add_path ? cursor_u32(&list) : 0;
        uint32_t length = cursor_u8(&list);
        defaults += length == 0;
        if (length > (afi == BGP_AFI_IPV4 ? IPV4_BITS : IPV6_BITS) || (strict && defaults > 1)) {
            list.overrun = true;
            break;
        }
        struct in6_addr address = {0};
        char text[INET6_ADDRSTRLEN];
        cursor_copy(&list, &address, octets(length));
        inet_ntop(afi == BGP_AFI_IPV4 ? AF_INET : AF_INET6, &address, text, sizeof text);
        json_array_append_new(prefixes, add_path
                                            ? json_sprintf("%s/%u path %u", text, length, path_id)
                                            : json_sprintf("%s/%u", text, length));
    }
    if (!list.overrun)
        return prefixes;
    json_decref(prefixes);
    return NULL;
}

json_t *bgp_prefixes_describe(struct cursor list, uint16_t afi)
{
    if (afi != BGP_AFI_IPV4 && afi != BGP_AFI_IPV6)
        return NULL;
    json_t *prefixes = list_json(list, afi, false, true);
    if (!prefixes)
        prefixes = list_json(list, afi, true, false);
    return prefixes ? prefixes : list_json(list, afi, false, false);
}
