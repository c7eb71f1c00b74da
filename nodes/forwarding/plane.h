/* The state of a node's forwarding plane, and what the files of this folder ask of each other. */
#ifndef NODES_FORWARDING_PLANE_H
#define NODES_FORWARDING_PLANE_H

#include "nodes/core/node.h"
#include "nodes/forwarding/fib.h"

/* What a traffic class is given: an enum fib_kind, or this. */
enum {
    CHOICE_ILLEGAL = FIB_KIND_COUNT,
    CHOICE_COUNT,
};

/* The peer model's kernel tables. */
enum {
    TABLE_DISCARD = 100,
    TABLE_FIB = 101,      /* plus the enum fib_kind */
    TABLE_T_DOMAIN = 111, /* plus a choice: the T domain's addresses alone, routed by that choice */
};

struct rule_list {
    struct routing_rule *rules;
    size_t count, capacity;
};

struct fib {
    struct node *node;
    bool border;
    /* Each is sorted by prefix and length. */
    struct fib_table tables[FIB_KIND_COUNT];
    struct fib_table t_domain[CHOICE_COUNT];

    struct rule_list installed; /* in the kernel */
};

/* fib.c */
extern const char *const fib_keys[FIB_KIND_COUNT];
/* Takes `routes` for `*held` and the kernel's table `number`. Returns whether that is a change. */
bool fib_replace_table(struct fib *fib, struct fib_table *held, uint32_t number,
                       struct fib_table routes);
void fib_withdraw_interface(struct fib *fib, uint32_t interface);

/* policy.c */
/* Brings the kernel's rules and T-domain tables into step with the FIBs. */
void fib_install_classifier(void *engine);
bool fib_is_in_t_domain(const struct fib *fib, uint32_t address);

/* classify.c */

/* How a packet type is told. The ports, unless 0, may be at either end. */
struct signature {
    enum packet_type type;
    uint8_t ip_protocol;
    struct port_range ports;
};
extern const struct signature fib_signatures[]; /* ended by a row without a protocol */

struct class_row {
    int to_p, to_t; /* the choice, by the destination's domain */
};

struct ip_packet;
enum packet_type fib_classify_packet(const struct ip_packet *packet);
struct class_row fib_classify_type(const struct fib *fib, enum packet_type type);
const char *fib_position_name(const struct fib *fib);

/* explain.c */
void fib_explain(void *engine, struct request *request);

#endif
