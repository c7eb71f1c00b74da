/* Sketched labs with one call, "c" from "pa" to "pb", and the faults that strike it. */
#ifndef TESTS_SIM_HARNESS_ONE_CALL_H
#define TESTS_SIM_HARNESS_ONE_CALL_H

#include "tests/sim/harness/sketch.h"

#define PROTECT "{'protect': true}"
#define RESTORE "{'restore': true}"

extern const char *const models[3];
extern const enum sim_plane cuts[2];
extern const char *const line[6];

/* These return a lab whose call is up. The diamond has "t1 t2 t4", and the longer "t1 t3 t4". */
struct sim *one_domain(const char *model, const char *nodes, const char *links,
                       const char *options);
struct sim *diamond(const char *model, const char *options);
/* The nodes of `line`, half in a domain of each model. */
struct sim *line_of(const char *near, const char *far, const char *options);
/* The same lab before its call. */
struct sim *idle_line(const char *near, const char *far, uint64_t seed);

/* Why that node holds the call to be down, or "". */
const char *reason_at(struct sim *sim, const char *node);

void cut(struct sim *sim, const char *a, const char *b, enum sim_plane planes);
/* Waits for convergence too. */
void mend(struct sim *sim, const char *a, const char *b);
/* Every OSPF packet is lost, until the test sets another observer. */
void drop_routing(struct sim *sim);

bool carries_within(struct sim *sim, usec_t limit);
bool carries_for(struct sim *sim, usec_t duration);
/* Cuts each of the links in turn, checks that the call survives, and finishes the lab. */
void survive_each(struct sim *sim, const char *const (*links)[2], size_t count);

/* A reroute of the call, under way. */
struct move {
    uint32_t request;
    bool has_broken; /* at some instant that was watched, the call did not carry */
};
/* `via` is a JSON list, or NULL. */
struct move move_begin(struct sim *sim, const char *via);
/* Conditions for sim_run_until() that watch a move. The first never holds. */
bool move_watch(struct sim *sim, void *context);
bool move_is_over(struct sim *sim, void *context);

#endif
