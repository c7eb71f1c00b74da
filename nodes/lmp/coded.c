/*
 * Coded discovery, specified in docs/reference/discovery.md. The tester lights all its ports at
 * once, each by the bits of a keyed code word, one bit to a round. Every neighbour reads all its
 * free ports in each round, and reports those that spelt one of the tester's words. Other testers'
 * light is only noise to that, so all nodes test at the same time. A mapping is recorded only when
 * each end has found the other.
 */
#include "nodes/lmp/engine.h"

enum {
    CHECK_BITS = 16,
    WORD_BITS_MAX = 32,
    READINGS_MAX = 4000, /* that fit in one message */
};

/* What is added to the detector's time, by the number of passes in a row that have missed. */
static const usec_t margins[] = {0, MILLISECONDS(8), MILLISECONDS(32), MILLISECONDS(128),
                                 MILLISECONDS(512)};

/* Both ends know a port's channel, so a word only has to tell the tester's fibres apart. */
static uint32_t round_count(const struct lmp *lmp)
{
    uint32_t bits = 0;
    while ((UINT64_C(1) << bits) < lmp->fibre_count)
        bits++;
    return bits + CHECK_BITS;
}

/* The fibre's number, and above it check bits that are never all 0, as a dark port's are. */
static uint32_t code_word(uint32_t key, uint32_t rounds, uint32_t fibre, uint32_t channel)
{
    uint64_t hash = hash_mix((uint64_t)key << 32 | fibre << 16 | channel);
    uint32_t check = (uint32_t)(1 + hash % ((UINT32_C(1) << CHECK_BITS) - 1));
    return check << (rounds - CHECK_BITS) | fibre;
}

/* The number of the tester's fibre whose word this is on that channel, or -1. */
static int32_t decode(uint32_t key, uint32_t rounds, size_t fibre_count, uint32_t channel,
                      uint32_t word)
{
    uint32_t fibre = word & ((UINT32_C(1) << (rounds - CHECK_BITS)) - 1);
    return fibre < fibre_count && code_word(key, rounds, fibre, channel) == word ? (int32_t)fibre
                                                                                 : -1;
}

static uint32_t own_word(const struct lmp *lmp, const struct lmp_port *port)
{
    return code_word(lmp->sweep.key, round_count(lmp), (uint32_t)(port->fibre - lmp->fibres),
                     port->data_link->channel);
}

/* One direction is enough to show that a known data link works; a new mapping takes both. */
static void record_if_sure(struct lmp_port *port, const struct lmp_claim *claim)
{
    struct lmp_trial *trial = &port->trial;
    bool mutual =
        trial->seen.neighbor == trial->heard.neighbor && trial->seen.port == trial->heard.port;
    if (!mutual && !lmp_port_leads_to(port, claim->neighbor, claim->port))
        return;
    lmp_port_map(port, claim->neighbor, claim->port, mutual ? trial->seen.link : claim->link);
    trial->seen = trial->heard = (struct lmp_claim){0};
}

/* The tester. */

void lmp_coded_offer(const struct lmp *lmp, struct lmp_message *begin)
{
    begin->objects = LMP_WITH(LMP_CODED_OFFER);
    begin->rounds = round_count(lmp);
    begin->fibre_count = (uint32_t)lmp->fibre_count;
    begin->key = lmp->sweep.key;
}

static void light_round(struct lmp *lmp)
{
    LMP_FOREACH_PORT(port, lmp)
        lmp_sweep_set_laser(port, port->trial.testing && lmp_port_testable(port) &&
                                      own_word(lmp, port) >> lmp->sweep.round & 1);
    optics_await_lasers(&lmp->sweep.settle, 0);
}

void lmp_coded_begin(struct lmp *lmp)
{
    struct lmp_sweep *sweep = &lmp->sweep;
    sweep->round = 0;
    sweep->slowness = ARRAY_SIZE(margins) - 1;
    LMP_FOREACH_PORT(port, lmp)
        if (port->trial.testing)
            sweep->slowness = MIN(sweep->slowness, port->trial.misses % ARRAY_SIZE(margins));
    light_round(lmp);
}

/*
 * The watcher waits for its detectors, not the tester: a watcher that is held up finds the light
 * and the Test waiting together, and still reads the right bit.
 */
void lmp_coded_send_tests(struct lmp *lmp)
{
    usec_t margin = margins[lmp->sweep.slowness];
    LMP_FOREACH_NEIGHBOR(neighbor, lmp) {
        if (!lmp_session_uses(neighbor, LMP_TRANSPORT_CODED))
            continue;
        struct lmp_message test = {
            .type = LMP_TEST,
            .objects = LMP_WITH(LMP_CODED_ROUND) | LMP_WITH(LMP_MESSAGE_ID),
            .round = lmp->sweep.round,
            .verify_interval = lmp_milliseconds(margin),
            .verify_id = neighbor->outgoing.verify_id,
        };
        neighbor->outgoing.test_id = lmp_deliver_within(
            neighbor, &test, optics_settling_time(lmp->node) + margin + lmp_patience(neighbor));
    }
}

static void take_reading(struct lmp_neighbor *neighbor, const struct lmp_entry *reading)
{
    struct lmp *lmp = neighbor->lmp;
    int32_t fibre = decode(lmp->sweep.key, round_count(lmp), lmp->fibre_count, reading->wavelength,
                           reading->word);
    struct lmp_port *port =
        fibre < 0 ? NULL : lmp_port_on_channel(&lmp->fibres[fibre], reading->wavelength);
    if (port && port->trial.testing) {
        port->trial.tries = MIN(port->trial.tries + 1, UINT8_MAX);
        port->trial.seen = (struct lmp_claim){neighbor, reading->local_id, reading->link_id};
    }
}

void lmp_coded_receive_ack(struct lmp_neighbor *neighbor, const struct lmp_message *message)
{
    if (!lmp_session_uses(neighbor, LMP_TRANSPORT_CODED) || !neighbor->outgoing.test_id ||
        message->acknowledged_id != neighbor->outgoing.test_id)
        return;
    for (size_t i = 0; i < message->entry_count; i++)
        take_reading(neighbor, &message->entries[i]);
    lmp_sweep_test_answered(neighbor);
}

/* A port that two readings match has had its word spelt by noise too, and is tested again. */
static void end_session(struct lmp_neighbor *neighbor)
{
    struct lmp_message end = {0};
    LMP_FOREACH_PORT(port, neighbor->lmp) {
        struct lmp_trial *trial = &port->trial;
        if (!trial->testing || trial->tries != 1 || trial->seen.neighbor != neighbor)
            continue;
        end.objects = LMP_WITH(LMP_CODED_MATCHES);
        *lmp_add_entry(&end) =
            (struct lmp_entry){.local_id = port->data_link->port, .remote_id = trial->seen.port};
        record_if_sure(port, &trial->seen);
        lmp_trial_passed(port);
    }
    lmp_session_close(neighbor, &end);
    lmp_message_free(&end);
}

/* A slow pass for ports that are probably dark gives way to fresh work. */
static bool overtaken(const struct lmp *lmp)
{
    LMP_FOREACH_PORT(port, lmp)
        if (lmp->sweep.slowness >= lmp->verifier.mechanism->misses_to_fail && port->trial.due &&
            port->trial.misses == 0)
            return true;
    return false;
}

void lmp_coded_next(struct lmp *lmp)
{
    if (++lmp->sweep.round < round_count(lmp) && !overtaken(lmp)) {
        light_round(lmp);
        return;
    }
    LMP_FOREACH_PORT(port, lmp) {
        lmp_sweep_set_laser(port, false);
        if (port->trial.testing && port->trial.tries > 1)
            port->trial.seen = (struct lmp_claim){0};
    }
    LMP_FOREACH_NEIGHBOR(neighbor, lmp)
        if (lmp_session_uses(neighbor, LMP_TRANSPORT_CODED))
            end_session(neighbor);
    lmp_sweep_phase_done(lmp);
}

/* The watcher. */

bool lmp_coded_offer_valid(const struct lmp_message *begin)
{
    return begin->rounds >= CHECK_BITS && begin->rounds <= WORD_BITS_MAX;
}

void lmp_coded_watch(struct lmp_neighbor *neighbor, const struct lmp_message *begin)
{
    struct lmp_incoming *incoming = &neighbor->incoming;
    incoming->rounds = begin->rounds;
    incoming->fibre_count = begin->fibre_count;
    incoming->key = begin->key;
    incoming->round = 0;
    incoming->words = xcalloc(neighbor->lmp->port_count, sizeof *incoming->words);
}

static void acknowledge_round(struct lmp_neighbor *neighbor)
{
    const struct lmp *lmp = neighbor->lmp;
    const struct lmp_incoming *incoming = &neighbor->incoming;
    struct lmp_message ack = {.type = LMP_TEST_STATUS_ACK,
                              .acknowledged_id = incoming->round_id,
                              .verify_id = incoming->verify_id};
    for (size_t i = 0; incoming->round == incoming->rounds && i < lmp->port_count; i++) {
        const struct data_link *data_link = lmp->ports[i].data_link;
        if (ack.entry_count == READINGS_MAX ||
            decode(incoming->key, incoming->rounds, incoming->fibre_count, data_link->channel,
                   incoming->words[i]) < 0)
            continue;
        ack.objects = LMP_WITH(LMP_CODED_READINGS);
        *lmp_add_entry(&ack) = (struct lmp_entry){.link_id = data_link->te_link->id,
                                                  .local_id = data_link->port,
                                                  .wavelength = data_link->channel,
                                                  .word = incoming->words[i]};
    }
    lmp_send(neighbor, &ack);
    lmp_message_free(&ack);
}

void lmp_coded_receive_test(struct lmp_neighbor *neighbor, const struct lmp_message *test)
{
    struct lmp_incoming *incoming = &neighbor->incoming;
    if (!lmp_has(test, LMP_CODED_ROUND) || optics_waiting(&incoming->reading))
        return;
    if (test->round + 1 == incoming->round) {
        acknowledge_round(neighbor);
    } else if (test->round == incoming->round && incoming->round < incoming->rounds) {
        incoming->round_id = test->id;
        optics_await_detectors(&incoming->reading, optics_settling_time(neighbor->lmp->node) +
                                                       MILLISECONDS(test->verify_interval));
    }
}

void lmp_coded_read(struct lmp_neighbor *neighbor)
{
    const struct lmp *lmp = neighbor->lmp;
    struct lmp_incoming *incoming = &neighbor->incoming;
    for (size_t i = 0; i < lmp->port_count; i++)
        if (lmp->ports[i].data_link->lit && !lmp_port_allocated(&lmp->ports[i]))
            incoming->words[i] |= UINT32_C(1) << incoming->round;
    incoming->round++;
    acknowledge_round(neighbor);
}

void lmp_coded_receive_matches(struct lmp_neighbor *neighbor, const struct lmp_message *end)
{
    for (size_t i = 0; i < end->entry_count; i++) {
        struct lmp_port *port = lmp_port_find(neighbor->lmp, end->entries[i].remote_id);
        if (!port)
            continue;
        struct lmp_trial *trial = &port->trial;
        trial->heard = (struct lmp_claim){neighbor, end->entries[i].local_id, 0};
        if (!trial->testing || trial->tries == 0)
            record_if_sure(port, &trial->heard);
        /* The neighbour may have forgotten the mapping, and LinkSummary then gives it back. */
        if (!trial->heard.neighbor)
            lmp_te_link_changed(port->fibre);
        else if (!trial->testing)
            lmp_doubt(port);
    }
}
