#include "tests/sim/rsvp/stranger.h"

#include "lib/wire/ip.h"

#include <stdlib.h>

enum {
    LINKTYPE_RAW = 101
};

static void save(const struct stranger *stranger, const struct sim_packet *packet)
{
    struct buffer frame = {0};
    usec_t now = sim_now(stranger->sim);
    ip_write(&frame, &(struct ip_packet){.protocol = RSVP_IP_PROTOCOL,
                                         .ttl = 1,
                                         .source = packet->from->address,
                                         .destination = packet->to->address,
                                         .payload = packet->datagram->payload});
    const uint32_t header[] = {(uint32_t)(now / SECONDS(1)), (uint32_t)(now % SECONDS(1)),
                               (uint32_t)frame.size, (uint32_t)frame.size};
    CHECK(fwrite(header, sizeof header, 1, stranger->capture) == 1 &&
          fwrite(frame.data, frame.size, 1, stranger->capture) == 1);
    buffer_free(&frame);
}

/* Our own engine at a played end neither speaks nor hears. */
static bool intercept(void *context, const struct sim_packet *packet)
{
    struct stranger *stranger = context;
    struct cursor bytes = packet->datagram->payload;
    struct rsvp_message message;
    if (packet->datagram->ip_protocol != RSVP_IP_PROTOCOL || !packet->to ||
        rsvp_decode(bytes, &message))
        return true;
    struct stranger_end *ends[] = {&stranger->source, &stranger->destination};
    bool arrives = true;
    for (size_t i = 0; i < ARRAY_SIZE(ends); i++) {
        struct stranger_end *end = ends[i];
        if (end->is_played && strcmp(packet->from->name, end->name) == 0 &&
            !stranger->is_speaking) {
            if (message.type == RSVP_PATH && !stranger->model.size)
                buffer_put(&stranger->model, bytes.data, bytes.left);
            return false;
        }
        if (strcmp(packet->to->name, end->name) == 0) {
            end->heard[message.type].size = 0;
            buffer_put(&end->heard[message.type], bytes.data, bytes.left);
            end->heard_count[message.type]++;
            arrives = !end->is_played;
        }
    }
    if (stranger->capture)
        save(stranger, packet);
    return arrives;
}

static void open_end(struct stranger *stranger, struct stranger_end *end, const char *name)
{
    const struct interface *ipcc = interface_find(sim_node(stranger->sim, name), 1);
    end->name = name;
    end->datagram = (struct datagram){.ip_protocol = RSVP_IP_PROTOCOL,
                                      .ttl = 1,
                                      .interface = ipcc->id,
                                      .source = ipcc->address,
                                      .destination = ipcc->neighbor_address};
}

static void open_capture(struct stranger *stranger, const char *name)
{
    const char *folder = getenv("ASONLAB_SIM_CAPTURES");
    if (!folder)
        return;
    const struct {
        uint32_t magic;
        uint16_t major, minor;
        uint32_t zone, accuracy, snap_length, link_type;
    } header = {0xa1b2c3d4, 2, 4, 0, 0, UINT16_MAX, LINKTYPE_RAW};
    char *path = xasprintf("%s/%s.pcap", folder, name);
    stranger->capture = fopen(path, "wb");
    free(path);
    REQUIRE(stranger->capture && fwrite(&header, sizeof header, 1, stranger->capture) == 1);
}

void stranger_open(struct stranger *stranger, const char *capture, const char *domains,
                   const char *links)
{
    struct sim *sim = sketch(domains, links, 1);
    *stranger = (struct stranger){.sim = sim, .source.is_played = true};
    open_end(stranger, &stranger->source, "pa");
    open_end(stranger, &stranger->destination, "pb");
    open_capture(stranger, capture);
    sim_observe(sim, intercept, stranger);
    sim_send(sim, "pa",
             json_pack("{s:s, s:s, s:o}", "command", "call.add", "name", "model", "destination",
                       ipv4_json(sim_address(sim, "pb"))));
    sim_await(sim,
              sim_send(sim, "pa", json_pack("{s:s, s:s}", "command", "call.del", "name", "model")));
    REQUIRE(stranger->model.size);
}

void stranger_close(struct stranger *stranger)
{
    CHECK(sim_is_clean(stranger->sim));
    sim_destroy(stranger->sim);
    for (size_t i = 0; i < ARRAY_SIZE(stranger->source.heard); i++) {
        buffer_free(&stranger->source.heard[i]);
        buffer_free(&stranger->destination.heard[i]);
    }
    buffer_free(&stranger->model);
    if (stranger->capture)
        CHECK(fclose(stranger->capture) == 0);
}

struct rsvp_message stranger_path(const struct stranger *stranger, uint32_t channel,
                                  const char *name)
{
    struct rsvp_message path;
    rsvp_decode(buffer_cursor(&stranger->model), &path);
    path.c_type[RSVP_MESSAGE_ID] = path.c_type[RSVP_LABEL_SET] = path.c_type[RSVP_SUGGESTED_LABEL] =
        0;
    path.hop.handle = 0;
    path.session.tunnel_id = channel;
    path.upstream_label = sim_node(stranger->sim, "pa")->config.layer->label(channel);
    path.c_type[RSVP_SESSION_ATTRIBUTE] = name ? RSVP_C_LSP_TUNNEL : 0;
    path.attribute.name_length = name ? (uint32_t)strlen(name) : 0;
    path.attribute.name = cursor_over(name, path.attribute.name_length);
    return path;
}

struct rsvp_message stranger_heard(const struct stranger_end *end, enum rsvp_type type)
{
    struct rsvp_message message;
    REQUIRE(end->heard_count[type] && !rsvp_decode(buffer_cursor(&end->heard[type]), &message));
    return message;
}

static struct rsvp_message only(struct rsvp_message message, enum rsvp_type type,
                                const enum rsvp_object *kept)
{
    struct rsvp_message result = message;
    result.type = type;
    memset(result.c_type, 0, sizeof result.c_type);
    for (; *kept; kept++)
        result.c_type[*kept] = message.c_type[*kept];
    return result;
}

struct rsvp_message stranger_answer(const struct stranger *stranger, enum rsvp_type type)
{
    struct rsvp_message path = stranger_heard(&stranger->destination, RSVP_PATH);
    path.hop.address = path.error.node = sim_address(stranger->sim, "pb");
    if (type == RSVP_PATH_ERR) {
        path.c_type[RSVP_ERROR_SPEC] = RSVP_C_BASIC;
        return only(path, type,
                    (const enum rsvp_object[]){RSVP_SESSION, RSVP_ERROR_SPEC, RSVP_SENDER_TEMPLATE,
                                               RSVP_SENDER_TSPEC, 0});
    }
    struct rsvp_message resv =
        only(path, type,
             (const enum rsvp_object[]){RSVP_SESSION, RSVP_HOP, RSVP_TIME_VALUES, RSVP_CALL_ID, 0});
    resv.c_type[RSVP_STYLE] = RSVP_C_BASIC;
    resv.c_type[RSVP_FLOWSPEC] = RSVP_C_INTSERV;
    resv.c_type[RSVP_FILTER_SPEC] = RSVP_C_LSP_TUNNEL;
    resv.c_type[RSVP_LABEL] = RSVP_C_GENERALIZED_LABEL;
    resv.style = RSVP_SHARED_EXPLICIT;
    resv.flowspec = path.tspec;
    resv.filter = path.sender;
    resv.label = path.upstream_label;
    return resv;
}

void stranger_say(struct stranger *stranger, struct stranger_end *end, struct rsvp_message message)
{
    struct buffer bytes = {0};
    struct datagram datagram = end->datagram;
    rsvp_encode(&message, &bytes);
    datagram.payload = buffer_cursor(&bytes);
    stranger->is_speaking = true;
    sim_inject(stranger->sim, lab_find_node(sim_lab(stranger->sim), end->name), &datagram);
    stranger->is_speaking = false;
    buffer_free(&bytes);
    sim_run(stranger->sim, MILLISECONDS(40));
}

void stranger_tear(struct stranger *stranger, struct rsvp_message path)
{
    stranger_say(stranger, &stranger->source,
                 only(path, RSVP_PATH_TEAR,
                      (const enum rsvp_object[]){RSVP_SESSION, RSVP_HOP, RSVP_CALL_ID,
                                                 RSVP_SENDER_TEMPLATE, RSVP_SENDER_TSPEC, 0}));
}

size_t stranger_calls_at(const struct stranger *stranger, const char *node)
{
    return HASH_COUNT(sim_node(stranger->sim, node)->calls);
}
