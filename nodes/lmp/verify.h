/* Link verification: its state, its mechanisms, and what they share. Part of engine.h. */
#ifndef NODES_LMP_VERIFY_H
#define NODES_LMP_VERIFY_H

#include "lib/wire/lmp/lmp.h"
#include "nodes/core/node.h"

struct lmp;
struct lmp_te_link;
struct lmp_neighbor;
struct lmp_port;

/* A far end that coded discovery has matched in one direction only. */
struct lmp_claim {
    struct lmp_neighbor *neighbor; /* NULL if there is none */
    uint32_t port, link;
};

/* A port's part in verification. */
struct lmp_trial {
    bool due;     /* it is to be tested */
    bool testing; /* its test has begun, and has no result yet */
    bool in_pass; /* it belongs to the sweep's present pass */
    bool laser;
    uint32_t misses; /* tests in a row that found nothing */
    uint8_t tries;   /* in band: Test messages so far. Coded: readings that matched */
    usec_t passed_at;
    uint32_t report_id;           /* in band: of the last TestStatusSuccess for it */
    struct lmp_claim seen, heard; /* from this port's own light, and from the neighbour's */
};

enum lmp_session_state {
    SESSION_CLOSED,
    SESSION_OPENING,
    SESSION_OPEN,
};

/* The session in which this node tests, and the neighbour watches. */
struct lmp_outgoing {
    enum lmp_session_state state;
    struct lmp_message begin; /* kept, because repeating it renews the session */
    uint32_t verify_id;
    uint32_t last_status_id;
    struct timer renew;

    bool wanted; /* ports have become due that may lead to this neighbour */

    /* In band. */
    struct timer repeat;
    unsigned probes;
    bool probed;

    /* In a sweep. */
    bool asked, swept;
    bool lacks_coded;
    uint32_t test_id; /* of the Test that awaits its answer, or 0 */
};

/* The session in which the neighbour tests, and this node watches. */
struct lmp_incoming {
    uint32_t transport; /* 0 while there is no session */
    uint32_t verify_id;
    uint32_t begin_id;
    usec_t opened_at;
    struct timer lease;
    struct timer silence; /* in band */
    struct optics_wait reading;

    /* Light: the last Test, and the last answer. */
    uint32_t tested_port, lit_port, status_id;

    /* Coded. */
    uint32_t rounds, fibre_count, key;
    uint32_t round, round_id;
    uint32_t *words; /* beside lmp.ports */
};

/* How the tester's side of a mechanism behaves. */
struct lmp_mechanism {
    uint32_t transports;    /* those that this node can watch for; it tests with the best */
    bool both_ends_test;    /* else the higher Node_Id tests for both when two nodes meet */
    bool one_at_a_time;     /* each neighbour has a pass over the ports to itself */
    uint8_t misses_to_fail; /* tests in a row that must find nothing before a port is dark */

    /* Ports may be due: begin or carry on. */
    void (*advance)(struct lmp *lmp);
    /* The session opened, or BeginVerifyNack gave `error`. */
    void (*answered)(struct lmp_neighbor *neighbor, uint32_t error);
    /* A TestStatusSuccess or TestStatusFailure that is new. */
    void (*result)(struct lmp_neighbor *neighbor, const struct lmp_message *message);
    /* The session, open or opening, has ended without this node's asking. */
    void (*lost)(struct lmp_neighbor *neighbor);
};

struct lmp_verifier {
    const struct lmp_mechanism *mechanism;
    struct timer review, retry, periodic;
    unsigned retries;
    struct request *waiters;      /* `discover` requests */
    struct optics_wait detectors; /* which may be about to show a cut or a mend */
};

enum lmp_sweep_phase {
    SWEEP_IDLE,
    SWEEP_WAITING, /* for its next try at the reservations */
    SWEEP_RESERVING,
    SWEEP_CODED,
    SWEEP_LIGHT,
};

struct lmp_sweep {
    enum lmp_sweep_phase phase;
    struct timer pause;
    struct optics_wait settle;
    usec_t gather_until; /* how long to hold back for IPCCs that are not up */
    bool refused;
    bool in_pass;

    /* Light. */
    struct lmp_neighbor *target; /* NULL for all at once */
    struct lmp_port *port;

    /* Coded. */
    uint32_t key, round;
    unsigned slowness;
};

/* verify.c */
void lmp_verify_init(struct lmp *lmp);
/* Sets the timer of periodic verification. */
void lmp_verify_schedule(struct lmp *lmp);
/* Something has changed: look, after this turn, at what is to be tested and summarised. */
void lmp_review_soon(struct lmp *lmp);
void lmp_verify_neighbor_up(struct lmp_neighbor *neighbor);
void lmp_verify_discover(void *engine, struct request *request);
/* Has the port tested. */
void lmp_doubt(struct lmp_port *port);
/* The fibre has been mended: each of its ports that is not up is tested. */
void lmp_verify_again(struct lmp_te_link *fibre);
void lmp_trial_begin(struct lmp_port *port);
void lmp_trial_passed(struct lmp_port *port);
void lmp_trial_missed(struct lmp_port *port);
uint32_t lmp_due_count(const struct lmp *lmp);
bool lmp_te_link_under_test(const struct lmp_te_link *fibre);

/* session.c */
void lmp_sessions_init(struct lmp_neighbor *neighbor);
void lmp_sessions_stop(struct lmp_neighbor *neighbor);
void lmp_sessions_lost(struct lmp_neighbor *neighbor);
void lmp_session_open(struct lmp_neighbor *neighbor, enum lmp_transport transport);
/* `end`, which may be NULL, holds what the EndVerify is to carry besides. */
void lmp_session_close(struct lmp_neighbor *neighbor, struct lmp_message *end);
bool lmp_session_uses(const struct lmp_neighbor *neighbor, enum lmp_transport transport);
/* Whether a neighbour holds this node for Parallel or Concurrent Discovery. */
bool lmp_reserved(const struct lmp *lmp);
/* Sends TestStatusSuccess for `port`, or TestStatusFailure if that is NULL. Returns its ID. */
uint32_t lmp_session_report(struct lmp_neighbor *neighbor, const struct lmp_port *port);
void lmp_receive_begin(struct lmp_neighbor *neighbor, const struct lmp_message *message);
void lmp_receive_begin_answer(struct lmp_neighbor *neighbor, const struct lmp_message *message);
void lmp_receive_end(struct lmp_neighbor *neighbor, const struct lmp_message *message);
void lmp_receive_test(struct lmp_neighbor *neighbor, const struct lmp_message *message);
void lmp_receive_result(struct lmp_neighbor *neighbor, const struct lmp_message *message);

/* in_band.c */
#define LMP_VERIFY_INTERVAL MILLISECONDS(30)
#define LMP_VERIFY_DEAD_INTERVAL MILLISECONDS(200)
void lmp_in_band_advance(struct lmp *lmp);
void lmp_in_band_answered(struct lmp_neighbor *neighbor, uint32_t error);
void lmp_in_band_result(struct lmp_neighbor *neighbor, const struct lmp_message *message);
void lmp_in_band_lost(struct lmp_neighbor *neighbor);
void lmp_in_band_repeat(void *context);
void lmp_in_band_watch(struct lmp_neighbor *neighbor, const struct lmp_message *begin);
void lmp_in_band_silence(void *context);
void lmp_in_band_receive(struct lmp_port *port, const struct lmp_message *test);

/* sweep.c */
void lmp_sweep_init(struct lmp *lmp);
void lmp_sweep_advance(struct lmp *lmp);
void lmp_sweep_answered(struct lmp_neighbor *neighbor, uint32_t error);
void lmp_sweep_lost(struct lmp_neighbor *neighbor);
/* One Test has been answered; when all have, the phase goes on. */
void lmp_sweep_test_answered(struct lmp_neighbor *neighbor);
/* The coded phase, or the light phase for one target, is over. */
void lmp_sweep_phase_done(struct lmp *lmp);
void lmp_sweep_set_laser(struct lmp_port *port, bool on);

/* light.c */
void lmp_light_from(struct lmp *lmp, size_t index);
void lmp_light_send_tests(struct lmp *lmp);
void lmp_light_next(struct lmp *lmp);
void lmp_light_result(struct lmp_neighbor *neighbor, const struct lmp_message *message);
void lmp_light_receive_test(struct lmp_neighbor *neighbor, const struct lmp_message *test);
void lmp_light_read(struct lmp_neighbor *neighbor);

/* coded.c */
void lmp_coded_offer(const struct lmp *lmp, struct lmp_message *begin);
bool lmp_coded_offer_valid(const struct lmp_message *begin);
void lmp_coded_begin(struct lmp *lmp);
void lmp_coded_send_tests(struct lmp *lmp);
void lmp_coded_next(struct lmp *lmp);
void lmp_coded_receive_ack(struct lmp_neighbor *neighbor, const struct lmp_message *message);
void lmp_coded_watch(struct lmp_neighbor *neighbor, const struct lmp_message *begin);
void lmp_coded_receive_test(struct lmp_neighbor *neighbor, const struct lmp_message *test);
void lmp_coded_read(struct lmp_neighbor *neighbor);
void lmp_coded_receive_matches(struct lmp_neighbor *neighbor, const struct lmp_message *end);

#endif
