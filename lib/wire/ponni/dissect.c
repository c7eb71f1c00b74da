#include "lib/wire/ponni/dissect.h"

#include "lib/ipv4.h"
#include "lib/wire/gmpls.h"
#include "lib/wire/ponni/groups.h"
#include "lib/wire/ponni/service.h"

struct description {
    uint16_t type;
    bool lists_potses;
    const char *name, *section, *purpose;
};

static const struct description descriptions[] = {
    {PONNI_HELLO, false, "Hello", "the PONNI paper, section 2.2",
     "Tells a neighbour who the sender is and which subnetworks it lies in, and keeps their link "
     "alive."},
    {PONNI_POTSP, true, "POTSP", "the PONNI paper, section 2.3",
     "Floods topology state elements (POTSEs) through the subnetwork that they describe."},
    {PONNI_ACKNOWLEDGEMENT, true, "Acknowledgement", "the PONNI paper, section 2.3",
     "Confirms that topology state elements (POTSEs) arrived, so that they are not sent again."},
    {PONNI_SUMMARY, true, "Database Summary", "the PONNI paper, section 2.3",
     "Lists the topology state elements (POTSEs) that the sender holds, for a new neighbour to "
     "compare with its own."},
    {PONNI_REQUEST, true, "Request", "the PONNI paper, section 2.3",
     "Answers a Database Summary by asking for the elements that the sender lacks, if any."},
    {POAR_CLIENT_HELLO, false, "Proxy POAR Client Hello", "RFC 2843, section 3.1",
     "Lets a router discover a Proxy POAR server on its cross-connect."},
    {POAR_SERVER_HELLO, false, "Proxy POAR Server Hello", "RFC 2843, section 3.1",
     "Offers Proxy POAR to a router, and says how long a registration lasts."},
    {POAR_REGISTRATION, false, "Proxy POAR Registration", "RFC 2843, section 3.2.1",
     "Gives the server the client's services, in place of all that it registered before."},
    {POAR_REGISTERED, false, "Proxy POAR Registration Acknowledgement", "RFC 2843, section 3.2.1",
     "Says whether the server took a page of a registration."},
    {POAR_QUERY, false, "Proxy POAR Query", "RFC 2843, section 3.2.2",
     "Asks the server for the services that other clients have registered."},
    {POAR_DESCRIPTION, false, "Proxy POAR Description", "RFC 2843, section 3.2.2",
     "Answers a query with a page of services."},
};

static json_t *node_id_json(const struct ponni_node_id *id)
{
    return ponni_node_is_known(id) ? json_string(ponni_node_format(id).text) : json_null();
}

/* Each of these returns NULL for a value that is malformed. */

static json_t *dissect_ancestor(struct cursor value)
{
    struct ponni_ancestor ancestor;
    if (!ponni_ancestor_read(value, &ancestor))
        return NULL;
    return json_pack("{s:s, s:o}", "subnetwork", ponni_subnetwork_format(ancestor.subnetwork).text,
                     "node", node_id_json(&ancestor.node));
}

static json_t *dissect_nodal(struct cursor value)
{
    struct ponni_nodal nodal;
    if (!ponni_nodal_read(value, &nodal))
        return NULL;
    return json_pack("{s:o, s:i, s:b, s:b, s:o*}", "address", ipv4_json(nodal.address), "priority",
                     nodal.priority, "converts", nodal.converts, "poar", nodal.speaks_poar, "name",
                     nodal.name.left ? dissect_text(nodal.name) : NULL);
}

static json_t *dissect_link(struct cursor value)
{
    struct ponni_link link;
    if (!ponni_link_read(value, &link))
        return NULL;
    json_t *srlgs = json_array();
    for (size_t i = 0; i < link.srlg_count; i++)
        json_array_append_new(srlgs, json_integer(link.srlgs[i]));
    return json_pack(
        "{s:o, s:i, s:o, s:I, s:{s:o, s:o}, s:s, s:{s:I}, s:{s:s, s:s}, s:i, s:o*, s:o}", "peer",
        node_id_json(&link.peer), "fibres", link.fibres, "remote_address",
        ipv4_json(link.remote_address), "remote_port", (json_int_t)link.remote_port, "resources",
        "free_channels", channel_set_json(&link.free), "channel_bandwidth",
        dissect_float(link.channel_bandwidth), "directionality",
        link.bidirectional ? "bidirectional" : "unidirectional", "traffic_engineering", "metric",
        (json_int_t)link.metric, "transport_service", "switching",
        gmpls_switching_name(link.switching), "encoding", gmpls_encoding_name(link.encoding),
        "protection", link.protection, "protection_names",
        link.protection ? code_bits_json(&link_protection_codes, link.protection) : NULL, "srlg",
        srlgs);
}

static json_t *dissect_client(struct cursor value)
{
    struct ted_endpoint client;
    if (!ponni_client_read(value, &client))
        return NULL;
    return json_pack("{s:o, s:o, s:I, s:I, s:i, s:s, s:s, s:b, s:b, s:o*}", "address",
                     ipv4_json(client.address), "next_node", ipv4_json(client.router),
                     "interface_id", (json_int_t)client.interface_id, "as", (json_int_t)client.as,
                     "as_hops", client.as_hops, "switching", gmpls_switching_name(client.switching),
                     "encoding", gmpls_encoding_name(client.encoding), "gateway", client.is_gateway,
                     "external", client.external, "metric",
                     client.metric ? json_integer(client.metric) : NULL);
}

static json_t *dissect_members(struct cursor value)
{
    struct ponni_members members;
    if (!ponni_members_read(value, &members))
        return NULL;
    return json_pack("{s:o, s:i}", "first", ipv4_json(members.first), "count", members.count);
}

static json_t *dissect_service(struct cursor value)
{
    struct poar_service service;
    if (!poar_service_read(value, &service))
        return NULL;
    return json_pack("{s:o, s:o}", "client", ipv4_json(service.client), "service",
                     poar_service_json(&service));
}

static json_t *dissect_scoped(struct cursor value)
{
    struct ponni_scoped scoped;
    if (!ponni_scoped_read(value, &scoped))
        return NULL;
    struct cursor service;
    json_t *fields = ponni_group_find(scoped.groups, POAR_GROUP_SERVICE, &service)
                         ? dissect_service(service)
                         : json_pack("{s:o}", "value", dissect_bytes(scoped.groups));
    if (fields)
        json_object_update_new(fields, json_pack("{s:o, s:i}", "server", ipv4_json(scoped.server),
                                                 "level", scoped.level));
    return fields;
}

static json_t *dissect_group(const struct tlv *group)
{
    static const struct {
        uint16_t type;
        const char *name;
        json_t *(*dissect)(struct cursor value);
    } known[] = {
        {PONNI_GROUP_HIERARCHY, "hierarchy", dissect_ancestor},
        {PONNI_GROUP_NODAL, "nodal", dissect_nodal},
        {PONNI_GROUP_LINK, "link", dissect_link},
        {PONNI_GROUP_CLIENT, "client", dissect_client},
        {PONNI_GROUP_MEMBERS, "members", dissect_members},
        {PONNI_GROUP_SCOPED, "scoped", dissect_scoped},
        {POAR_GROUP_SERVICE, "service", dissect_service},
    };
    for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
        if (known[i].type != group->type)
            continue;
        json_t *fields = known[i].dissect(group->value);
        if (!fields)
            return NULL;
        json_t *named = json_pack("{s:s}", "group", known[i].name);
        json_object_update_new(named, fields);
        return named;
    }
    return json_pack("{s:s, s:i, s:o}", "group", "unknown", "type", group->type, "value",
                     dissect_bytes(group->value));
}

static json_t *dissect_groups(struct cursor groups, struct dissection *result)
{
    json_t *list = json_array();
    for (struct tlv group; ponni_group_next(&groups, &group);)
        if (json_array_append_new(list, dissect_group(&group)) != 0)
            result->problem = "an information group is malformed";
    if (groups.overrun)
        result->problem = "an information group does not fit";
    return list;
}

static json_t *potse_json(const struct potse *potse, json_t *groups)
{
    return json_pack("{s:o, s:i, s:s, s:I, s:I, s:i, s:i, s:O*}", "origin",
                     node_id_json(&potse->key.origin), "level", potse->key.origin.level, "type",
                     potse_type_name(potse->key.type), "id", (json_int_t)potse->key.id, "sequence",
                     (json_int_t)potse->sequence, "checksum", potse->checksum, "lifetime",
                     potse->lifetime, "groups", groups);
}

/* Without fields, only their number and their faults are wanted, and the list holds nulls. */
static json_t *dissect_potses(const struct ponni_packet *packet, struct dissection *result)
{
    json_t *list = json_array();
    struct potse_reader reader = {.groups = packet->groups};
    for (struct potse potse; potse_read(&reader, &potse);) {
        bool whole = packet->type == PONNI_POTSP;
        result->bad_checksum |= whole && potse_checksum(&potse) != potse.checksum;
        json_t *groups = whole ? dissect_groups(potse.body, result) : NULL;
        json_array_append_new(list, result->fields ? potse_json(&potse, groups) : json_null());
        json_decref(groups);
    }
    if (reader.malformed)
        result->problem = "a POTSE does not fit";
    return list;
}

static json_t *dissect_fixed_part(const struct ponni_packet *packet)
{
    const struct ponni_hello *hello = &packet->hello;
    const struct ponni_exchange *exchange = &packet->exchange;
    switch (ponni_layout_of(packet->type)) {
    case PONNI_LAYOUT_HELLO:
        return json_pack("{s:o, s:b, s:i, s:i, s:I, s:I, s:I, s:I}", "node_id",
                         node_id_json(&hello->sender), "answer_wanted", hello->answer_wanted,
                         "interval", hello->interval, "lifetime", hello->lifetime, "instance",
                         (json_int_t)hello->instance, "revision", (json_int_t)hello->revision,
                         "heard_instance", (json_int_t)hello->heard_instance, "heard_revision",
                         (json_int_t)hello->heard_revision);
    case PONNI_LAYOUT_EXCHANGE:
        return json_pack(
            "{s:I, s:I, s:I, s:I, s:b, s:i, s:s*}", "instance", (json_int_t)exchange->instance,
            "heard_instance", (json_int_t)exchange->heard_instance, "sequence",
            (json_int_t)exchange->sequence, "index", (json_int_t)exchange->index, "more",
            exchange->more, "code", exchange->code, "code_name",
            packet->type == POAR_REGISTERED ? code_name(&poar_result_codes, exchange->code) : NULL);
    default:
        return json_object();
    }
}

static void summarise(struct buffer *summary, const struct ponni_packet *packet,
                      const struct description *description, size_t count)
{
    const char *plural = count == 1 ? "" : "s";
    if (ponni_layout_of(packet->type) == PONNI_LAYOUT_HELLO)
        buffer_printf(summary, "node %s%s", ponni_node_format(&packet->hello.sender).text,
                      packet->hello.answer_wanted ? ", answer wanted" : "");
    else if (description->lists_potses)
        buffer_printf(summary, "%zu POTSE%s", count, plural);
    else if (packet->type == POAR_REGISTRATION || packet->type == POAR_DESCRIPTION)
        buffer_printf(summary, "%zu service%s", count, plural);
    else
        buffer_printf(summary, "sequence %u", packet->exchange.sequence);
    if (packet->type == POAR_REGISTERED)
        buffer_printf(summary, ", %s", code_name(&poar_result_codes, packet->exchange.code));
    if (packet->exchange.more)
        buffer_printf(summary, ", more to come");
}

void ponni_dissect(struct cursor message, struct dissection *result)
{
    struct ponni_packet packet;
    result->protocol = "ponni";
    result->problem = ponni_packet_read(message, &packet);
    result->type = packet.type;
    result->message = "unknown";
    result->purpose = "A PONNI packet of a type that we do not know.";
    result->section = "the PONNI paper, section 2.2";
    const struct description *description = NULL;
    for (size_t i = 0; i < ARRAY_SIZE(descriptions); i++)
        if (descriptions[i].type == packet.type)
            description = &descriptions[i];
    if (!description)
        return;
    result->message = description->name;
    result->purpose = description->purpose;
    result->section = description->section;
    result->keep_alive =
        ponni_layout_of(packet.type) == PONNI_LAYOUT_HELLO && !packet.hello.answer_wanted;

    json_t *list = description->lists_potses ? dissect_potses(&packet, result)
                                             : dissect_groups(packet.groups, result);
    if (result->summary)
        summarise(result->summary, &packet, description, json_array_size(list));
    if (result->fields) {
        json_object_update_new(result->fields, dissect_fixed_part(&packet));
        json_object_set(result->fields, description->lists_potses ? "potses" : "groups", list);
    }
    json_decref(list);
}
