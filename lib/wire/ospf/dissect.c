#include "lib/wire/ospf/ospf.h"

enum {
    SUMMARY_LSAS = 3 /* how many LSAs a summary names */
};

/* Adds a member to the fields, and returns it. Only for a dissection that wants fields. */
static json_t *add(struct dissection *result, const char *key, json_t *value)
{
    json_object_set_new(result->fields, key, value);
    return value;
}

static json_t *add_list(struct dissection *result, const char *key)
{
    return result->fields ? add(result, key, json_array()) : NULL;
}

static json_t *add_entry(json_t *list)
{
    json_t *entry = json_object();
    json_array_append_new(list, entry);
    return entry;
}

static void summarise_lsa(struct dissection *result, size_t index, const struct ospf_lsa_key *key)
{
    if (result->summary && index < SUMMARY_LSAS)
        buffer_printf(result->summary, "%s %s %s of %s", index ? "," : ":",
                      ospf_lsa_type_name(key->type), IPV4_TEXT(key->id), IPV4_TEXT(key->router));
    else if (result->summary && index == SUMMARY_LSAS)
        buffer_printf(result->summary, ", ...");
}

static void summarise_count(struct dissection *result, size_t count)
{
    if (result->summary)
        buffer_printf(result->summary, ", %zu LSA%s", count, count == 1 ? "" : "s");
}

static const char *dissect_hello(struct cursor body, struct dissection *result)
{
    struct ospf_hello hello;
    const char *problem = ospf_hello_read(body, &hello);
    if (result->fields) {
        add(result, "mask", ipv4_json(hello.mask));
        add(result, "hello_interval", json_integer(hello.hello_interval));
        code_add(result->fields, "options", &ospf_options_codes, hello.options);
        add(result, "priority", json_integer(hello.priority));
        add(result, "dead_interval", json_integer(hello.dead_interval));
        add(result, "designated_router", ipv4_json(hello.designated_router));
        add(result, "backup_router", ipv4_json(hello.backup_router));
    }
    json_t *neighbors = add_list(result, "neighbors");
    if (result->summary)
        buffer_printf(result->summary, ", has heard%s", hello.neighbors.left ? "" : " no one");
    while (hello.neighbors.left >= sizeof(uint32_t)) {
        uint32_t neighbor = cursor_u32(&hello.neighbors);
        if (neighbors)
            json_array_append_new(neighbors, ipv4_json(neighbor));
        if (result->summary)
            buffer_printf(result->summary, " %s", IPV4_TEXT(neighbor));
    }
    result->keep_alive = true;
    return problem;
}

static const char *dissect_headers(struct cursor headers, struct dissection *result)
{
    json_t *list = add_list(result, "lsa_headers");
    summarise_count(result, headers.left / OSPF_LSA_HEADER_SIZE);
    for (size_t i = 0; headers.left >= OSPF_LSA_HEADER_SIZE; i++) {
        struct ospf_lsa_header header = ospf_lsa_header_read(&headers);
        summarise_lsa(result, i, &header.key);
        if (list)
            ospf_lsa_describe_header(&header, add_entry(list));
    }
    return headers.left ? "the packet ends inside an LSA header" : NULL;
}

static const char *dissect_description(struct cursor body, struct dissection *result)
{
    struct ospf_description description;
    const char *problem = ospf_description_read(body, &description);
    bool init = description.flags & OSPF_DESCRIPTION_INIT;
    bool more = description.flags & OSPF_DESCRIPTION_MORE;
    bool master = description.flags & OSPF_DESCRIPTION_MASTER;
    if (result->fields) {
        add(result, "mtu", json_integer(description.mtu));
        code_add(result->fields, "options", &ospf_options_codes, description.options);
        add(result, "init", json_boolean(init));
        add(result, "more", json_boolean(more));
        add(result, "master", json_boolean(master));
        add(result, "sequence", json_integer(description.sequence));
    }
    if (result->summary)
        buffer_printf(result->summary, ", %s%s%s, sequence %u", master ? "master" : "slave",
                      init ? ", init" : "", more ? ", more" : "", description.sequence);
    dissect_headers(description.headers, result);
    return problem;
}

static const char *dissect_request(struct cursor body, struct dissection *result)
{
    json_t *list = add_list(result, "requests");
    summarise_count(result, body.left / OSPF_REQUEST_SIZE);
    for (size_t i = 0; body.left >= OSPF_REQUEST_SIZE; i++) {
        struct ospf_lsa_key key = ospf_request_read(&body);
        summarise_lsa(result, i, &key);
        if (list)
            ospf_lsa_describe_key(&key, add_entry(list));
    }
    return body.left ? "the packet ends inside a request" : NULL;
}

static const char *dissect_lsa(const struct ospf_lsa_header *header, struct cursor body,
                               json_t *list, struct dissection *result)
{
    bool sums = ospf_lsa_checksum_holds(header, body);
    result->bad_checksum |= !sums;
    if (!list)
        return ospf_lsa_check(header->key.type, body);
    json_t *entry = add_entry(list);
    ospf_lsa_describe_header(header, entry);
    code_add(entry, "options", &ospf_options_codes, header->options);
    if (!sums)
        json_object_set_new(entry, "bad_checksum", json_true());
    return ospf_lsa_describe_body(&header->key, body, entry);
}

static const char *dissect_update(struct cursor body, struct dissection *result)
{
    json_t *list = add_list(result, "lsas");
    uint32_t count = cursor_u32(&body);
    const char *first_problem = body.overrun ? "the Link State Update is cut short" : NULL;
    summarise_count(result, count);
    for (uint32_t i = 0; i < count; i++) {
        struct ospf_lsa_header header;
        struct cursor lsa;
        if (!ospf_lsa_take(&body, &header, &lsa))
            return "an LSA's length does not fit the packet";
        summarise_lsa(result, i, &header.key);
        const char *problem = dissect_lsa(&header, lsa, list, result);
        first_problem = first_problem ? first_problem : problem;
    }
    return first_problem;
}

static const char *dissect_unknown(struct cursor body, struct dissection *result)
{
    if (result->fields)
        add(result, "data", dissect_bytes(body));
    return NULL;
}

static const struct packet_kind {
    const char *name, *section, *purpose;
    const char *(*dissect)(struct cursor body, struct dissection *result);
} kinds[] = {
    [0] = {"unknown", "RFC 2328, section A.3.1", "OSPF defines no packet of this type.",
           dissect_unknown},
    [OSPF_HELLO] = {"Hello", "RFC 2328, section A.3.2",
                    "Finds the router at the far end of a link, and shows that it still lives.",
                    dissect_hello},
    [OSPF_DESCRIPTION] = {"Database Description", "RFC 2328, section A.3.3",
                          "Lists the sender's link state advertisements (LSAs), so that a new "
                          "neighbour sees which it lacks.",
                          dissect_description},
    [OSPF_REQUEST] =
        {"Link State Request", "RFC 2328, section A.3.4",
         "Asks a neighbour for the link state advertisements (LSAs) that the sender lacks.",
         dissect_request},
    [OSPF_UPDATE] = {"Link State Update", "RFC 2328, section A.3.5",
                     "Passes on link state advertisements (LSAs), which tell every router of "
                     "links, free channels and end points.",
                     dissect_update},
    [OSPF_ACKNOWLEDGMENT] =
        {"Link State Acknowledgment", "RFC 2328, section A.3.6",
         "Confirms that link state advertisements (LSAs) arrived, so that they are not sent again.",
         dissect_headers},
};

void ospf_dissect(struct cursor message, struct dissection *result)
{
    struct ospf_packet packet;
    const char *problem = ospf_packet_read(message, &packet);
    const struct packet_kind *kind = &kinds[packet.type < ARRAY_SIZE(kinds) ? packet.type : 0];
    result->protocol = "ospf";
    result->type = packet.type;
    result->message = kind->name;
    result->purpose = kind->purpose;
    result->section = kind->section;
    result->bad_checksum = packet.bad_checksum;
    result->keep_alive = false;

    if (result->fields) {
        add(result, "router_id", ipv4_json(packet.router));
        add(result, "area", ipv4_json(packet.area));
        code_add(result->fields, "authentication", &ospf_authentication_codes,
                 packet.authentication);
    }
    if (result->summary)
        buffer_printf(result->summary, "router %s", IPV4_TEXT(packet.router));
    const char *body_problem =
        problem && !packet.body.left ? NULL : kind->dissect(packet.body, result);
    result->problem = problem ? problem : body_problem;
}
