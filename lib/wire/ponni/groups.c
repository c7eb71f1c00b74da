#include "lib/wire/ponni/groups.h"

#include "lib/wire/bitmap.h"

#include <limits.h>
#include <sys/param.h>

enum {
    NODAL_CONVERTS = 0x80,
    NODAL_POAR = 0x40,
    CLIENT_GATEWAY = 0x80,
    CLIENT_EXTERNAL = 0x40,
    UNIDIRECTIONAL = 1,
    BIDIRECTIONAL = 2,
};

bool ponni_group_find(struct cursor groups, uint16_t type, struct cursor *value)
{
    for (struct tlv group; ponni_group_next(&groups, &group);)
        if (group.type == type) {
            *value = group.value;
            return true;
        }
    return false;
}

void ponni_nodal_write(struct buffer *out, const struct ponni_nodal *nodal)
{
    size_t start = tlv_begin(out, PONNI_GROUP_NODAL);
    buffer_put_u32(out, nodal->address);
    buffer_put_u8(out, nodal->priority);
    buffer_put_u8(out,
                  (nodal->converts ? NODAL_CONVERTS : 0) | (nodal->speaks_poar ? NODAL_POAR : 0));
    buffer_put_u16(out, 0);
    if (nodal->name.left) {
        size_t name = tlv_begin(out, PONNI_GROUP_NAME);
        buffer_put(out, nodal->name.data, nodal->name.left);
        ponni_group_end(out, name);
    }
    ponni_group_end(out, start);
}

bool ponni_nodal_read(struct cursor value, struct ponni_nodal *nodal)
{
    *nodal = (struct ponni_nodal){.address = cursor_u32(&value)};
    nodal->priority = cursor_u8(&value);
    uint8_t flags = cursor_u8(&value);
    nodal->converts = flags & NODAL_CONVERTS;
    nodal->speaks_poar = flags & NODAL_POAR;
    cursor_skip(&value, sizeof(uint16_t));
    ponni_group_find(value, PONNI_GROUP_NAME, &nodal->name);
    return !value.overrun;
}

/* Channel 1 is the top bit of the first word. Words of zeros at the end are left out. */
static void write_resources(struct buffer *out, const struct ponni_link *link)
{
    buffer_put_float(out, link->channel_bandwidth);
    bitmap_put(out, &link->free, 1);
}

static void read_resources(struct cursor *in, struct ponni_link *link)
{
    link->channel_bandwidth = cursor_float(in);
    bitmap_read(in, MIN(in->left * CHAR_BIT, CHANNEL_MAX), 1, &link->free);
}

static void write_directionality(struct buffer *out, const struct ponni_link *link)
{
    buffer_put_u8(out, link->bidirectional ? BIDIRECTIONAL : UNIDIRECTIONAL);
}

static void read_directionality(struct cursor *in, struct ponni_link *link)
{
    link->bidirectional = cursor_u8(in) == BIDIRECTIONAL;
}

static void write_metric(struct buffer *out, const struct ponni_link *link)
{
    buffer_put_u32(out, link->metric);
}

static void read_metric(struct cursor *in, struct ponni_link *link)
{
    link->metric = cursor_u32(in);
}

static void write_transport(struct buffer *out, const struct ponni_link *link)
{
    buffer_put_u8(out, link->switching);
    buffer_put_u8(out, link->encoding);
}

static void read_transport(struct cursor *in, struct ponni_link *link)
{
    link->switching = cursor_u8(in);
    link->encoding = cursor_u8(in);
}

static void write_protection(struct buffer *out, const struct ponni_link *link)
{
    buffer_put_u8(out, link->protection);
}

static void read_protection(struct cursor *in, struct ponni_link *link)
{
    link->protection = cursor_u8(in);
}

static void write_srlgs(struct buffer *out, const struct ponni_link *link)
{
    for (size_t i = 0; i < link->srlg_count; i++)
        buffer_put_u32(out, link->srlgs[i]);
}

static void read_srlgs(struct cursor *in, struct ponni_link *link)
{
    while (in->left && link->srlg_count < SRLGS_MAX)
        link->srlgs[link->srlg_count++] = cursor_u32(in);
}

static const struct {
    uint16_t type;
    void (*write)(struct buffer *out, const struct ponni_link *link);
    void (*read)(struct cursor *in, struct ponni_link *link);
} link_attributes[] = {
    {PONNI_GROUP_RESOURCES, write_resources, read_resources},
    {PONNI_GROUP_DIRECTIONALITY, write_directionality, read_directionality},
    {PONNI_GROUP_TRAFFIC_ENGINEERING, write_metric, read_metric},
    {PONNI_GROUP_TRANSPORT_SERVICE, write_transport, read_transport},
    {PONNI_GROUP_PROTECTION, write_protection, read_protection},
    {PONNI_GROUP_SRLG, write_srlgs, read_srlgs},
};

void ponni_link_write(struct buffer *out, const struct ponni_link *link)
{
    size_t start = tlv_begin(out, PONNI_GROUP_LINK);
    buffer_put(out, &link->peer, sizeof link->peer);
    buffer_put_u16(out, link->fibres);
    buffer_put_u32(out, link->remote_address);
    buffer_put_u32(out, link->remote_port);
    for (size_t i = 0; i < ARRAY_SIZE(link_attributes); i++) {
        size_t attribute = tlv_begin(out, link_attributes[i].type);
        link_attributes[i].write(out, link);
        ponni_group_end(out, attribute);
    }
    ponni_group_end(out, start);
}

bool ponni_link_read(struct cursor value, struct ponni_link *link)
{
    *link = (struct ponni_link){.metric = 1, .bidirectional = true};
    cursor_copy(&value, &link->peer, sizeof link->peer);
    link->fibres = cursor_u16(&value);
    link->remote_address = cursor_u32(&value);
    link->remote_port = cursor_u32(&value);
    for (struct tlv group; ponni_group_next(&value, &group);) {
        for (size_t i = 0; i < ARRAY_SIZE(link_attributes); i++)
            if (link_attributes[i].type == group.type)
                link_attributes[i].read(&group.value, link);
        if (group.value.overrun)
            return false;
    }
    return !value.overrun;
}

void ponni_client_write(struct buffer *out, const struct ted_endpoint *client)
{
    size_t start = tlv_begin(out, PONNI_GROUP_CLIENT);
    buffer_put_u32(out, client->address);
    buffer_put_u32(out, client->router);
    buffer_put_u32(out, client->interface_id);
    buffer_put_u32(out, client->as);
    buffer_put_u8(out, client->as_hops);
    buffer_put_u8(out, client->switching);
    buffer_put_u8(out, client->encoding);
    buffer_put_u8(out, (client->is_gateway ? CLIENT_GATEWAY : 0) |
                           (client->external ? CLIENT_EXTERNAL : 0));
    if (client->metric) {
        size_t inner = tlv_begin(out, PONNI_GROUP_TRAFFIC_ENGINEERING);
        buffer_put_u32(out, client->metric);
        ponni_group_end(out, inner);
    }
    ponni_group_end(out, start);
}

bool ponni_client_read(struct cursor value, struct ted_endpoint *client)
{
    client->address = cursor_u32(&value);
    client->router = cursor_u32(&value);
    client->interface_id = cursor_u32(&value);
    client->as = cursor_u32(&value);
    client->as_hops = cursor_u8(&value);
    client->switching = cursor_u8(&value);
    client->encoding = cursor_u8(&value);
    uint8_t flags = cursor_u8(&value);
    client->is_gateway = flags & CLIENT_GATEWAY;
    client->external = flags & CLIENT_EXTERNAL;
    client->metric = 0;
    for (struct tlv group; ponni_group_next(&value, &group);)
        if (group.type == PONNI_GROUP_TRAFFIC_ENGINEERING)
            client->metric = cursor_u32(&group.value);
    return !value.overrun && client->address && client->router;
}

void ponni_members_write(struct buffer *out, const struct ponni_members *members)
{
    size_t start = tlv_begin(out, PONNI_GROUP_MEMBERS);
    buffer_put_u32(out, members->first);
    buffer_put_u8(out, members->count);
    ponni_group_end(out, start);
}

bool ponni_members_read(struct cursor value, struct ponni_members *members)
{
    members->first = cursor_u32(&value);
    members->count = cursor_u8(&value);
    return !value.overrun && members->first && members->first <= UINT32_MAX - members->count;
}

void ponni_scoped_write(struct buffer *out, const struct ponni_scoped *scoped)
{
    size_t start = tlv_begin(out, PONNI_GROUP_SCOPED);
    buffer_put_u32(out, scoped->server);
    buffer_put_u8(out, scoped->level);
    buffer_put_zeros(out, 3);
    buffer_put(out, scoped->groups.data, scoped->groups.left);
    ponni_group_end(out, start);
}

bool ponni_scoped_read(struct cursor value, struct ponni_scoped *scoped)
{
    scoped->server = cursor_u32(&value);
    scoped->level = cursor_u8(&value);
    cursor_skip(&value, 3);
    scoped->groups = value;
    return !value.overrun;
}
