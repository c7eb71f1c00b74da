/* Whatever a neighbour sends, a node counts what it cannot read, and keeps its calls. */
#include "tests/sim/harness/sim.h"

#include "lib/wire/bgp/bgp.h"
#include "lib/wire/lmp/lmp.h"
#include "lib/wire/ospf/ospf.h"
#include "lib/wire/ponni/packet.h"

#include <netinet/in.h>
#include <stdlib.h>

enum {
    SAMPLES_MAX = 400
};

/* Messages of one protocol that really crossed a link. */
struct samples {
    uint8_t ip_protocol;
    uint16_t port;
    struct sample {
        const struct lab_node *from;
        struct datagram datagram;
        struct buffer bytes;
    } list[SAMPLES_MAX];
    size_t count;
};

static bool keep_sample(void *context, const struct sim_packet *packet)
{
    struct samples *samples = context;
    const struct datagram *datagram = packet->datagram;
    if (datagram->ip_protocol != samples->ip_protocol || datagram->udp_port != samples->port ||
        datagram->port || !packet->to || samples->count == SAMPLES_MAX)
        return true;
    struct sample *sample = &samples->list[samples->count++];
    *sample = (struct sample){packet->from, *datagram, {0}};
    buffer_put(&sample->bytes, datagram->payload.data, datagram->payload.left);
    return true;
}

/* Cuts it short, or overwrites its header; neither leaves a message that could be obeyed. */
static void spoil(struct sample *sample, struct random *random)
{
    struct buffer *bytes = &sample->bytes;
    if (sample->datagram.ip_protocol != IPPROTO_TCP && random_below(random, 2))
        bytes->size = random_below(random, (uint32_t)bytes->size);
    else
        memset(bytes->data, 0xe0 + (int)random_below(random, 16), 4);
    sample->datagram.payload = buffer_cursor(bytes);
}

static void check_survives(const char *routing, uint8_t ip_protocol, uint16_t port,
                           const char *counter)
{
    static struct samples samples;
    samples = (struct samples){.ip_protocol = ip_protocol, .port = port};
    char *override = xasprintf("domains.west.routing=%s", routing);
    struct sim *sim = sim_load("two-domains", test_first_seed(), (const char *[]){override, NULL});
    free(override);
    sim_observe(sim, keep_sample, &samples);
    REQUIRE(sim_converge(sim, SECONDS(60)));
    REQUIRE(sim_call_add(sim, "c1", "alice", "bob", NULL) == NULL);
    sim_observe(sim, NULL, NULL);
    REQUIRE(samples.count > 0);
    CHECK_INT(sim_counter_sum(sim, counter), 0);

    uint64_t sent = 0;
    for (struct sample *sample = samples.list; sample < samples.list + samples.count; sample++) {
        spoil(sample, sim_random(sim));
        sent += sim_inject(sim, sample->from, &sample->datagram);
        sim_run(sim, MILLISECONDS(50));
        CHECK(sim_call_carries(sim, "c1", "alice", "bob"));
        buffer_free(&sample->bytes);
    }
    CHECK(sent > 0);
    CHECK_INT(sim_counter_sum(sim, counter), sent);

    sim_run(sim, SECONDS(300));
    REQUIRE(sim_converge(sim, SECONDS(60)));
    CHECK(sim_call_carries(sim, "c1", "alice", "bob"));
    CHECK(sim_call_add(sim, "c2", "bob", "alice", NULL) == NULL);
    CHECK(sim_call_del(sim, "c1") && sim_call_del(sim, "c2"));
    CHECK(sim_is_clean(sim));
    sim_destroy(sim);
}

TEST(malformed, lmp)
{
    check_survives("ospf", IPPROTO_UDP, LMP_PORT, "lmp.malformed");
}

TEST(malformed, ospf)
{
    check_survives("ospf", OSPF_IP_PROTOCOL, 0, "ospf.rejected");
}

TEST(malformed, rsvp)
{
    check_survives("ospf", IPPROTO_RSVP, 0, "rsvp.malformed");
}

TEST(malformed, bgp)
{
    check_survives("ospf", IPPROTO_TCP, BGP_PORT, "bgp.rejected");
}

TEST(malformed, ponni)
{
    check_survives("ponni", IPPROTO_UDP, PONNI_PORT, "ponni.rejected");
}
