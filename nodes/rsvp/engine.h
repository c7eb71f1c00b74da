/* What the files of the RSVP-TE engine call in each other. Private to nodes/rsvp/. */
#ifndef NODES_RSVP_ENGINE_H
#define NODES_RSVP_ENGINE_H

#include "nodes/rsvp/state.h"

/* rsvp.c */
void rsvp_reject(const struct neighbor *neighbor, const struct rsvp_message *message,
                 const char *reason);

/* neighbor.c */
struct neighbor *rsvp_neighbor_find(const struct rsvp *rsvp, uint32_t address);
struct neighbor *rsvp_neighbor_get(struct rsvp *rsvp, uint32_t address);
/* Whether a message sent now should arrive over an IPCC of its own. */
bool rsvp_can_reach(const struct rsvp *rsvp, uint32_t address);
void rsvp_neighbor_heard(struct neighbor *neighbor);
void rsvp_neighbor_lose(struct neighbor *neighbor);
void rsvp_neighbors_review(void *engine);
void rsvp_neighbors_free(struct rsvp *rsvp);
void rsvp_hello_receive(struct neighbor *neighbor, const struct rsvp_message *hello);

/* delivery.c */
void rsvp_delivery_init(struct neighbor *neighbor);
void rsvp_delivery_send_once(struct neighbor *neighbor, struct rsvp_message *message);
/* Repeats it until it is acknowledged. It replaces `*owner`, if given. Returns its message ID. */
uint32_t rsvp_delivery_start(struct neighbor *neighbor, struct rsvp_message *message,
                             struct delivery **owner);
void rsvp_delivery_cancel(struct delivery **owner);
/* Counts it in `neighbor->owed` until it is acknowledged or replaced. */
void rsvp_delivery_owe(struct delivery *delivery);
void rsvp_delivery_acknowledge(struct neighbor *neighbor, const struct rsvp_message *message);
void rsvp_delivery_take_acks(struct neighbor *neighbor, const struct rsvp_message *message);
void rsvp_delivery_resume(struct neighbor *neighbor);
void rsvp_delivery_drop_all(struct neighbor *neighbor);
usec_t rsvp_delivery_patience(const struct neighbor *neighbor);
/* Moves the mark if the message is new. One without a MESSAGE_ID always is. */
enum message_age rsvp_delivery_age(struct mark *mark, const struct rsvp_message *message);

/* leg.c */
/* Holds what a message's cursors point to. A zeroed one is ready. */
struct draft {
    struct rsvp_message message;
    struct enni_bodies bodies;
    struct buffer hop, traffic, labels, error;
};
void rsvp_draft_free(struct draft *draft);
/* Starts a message about a leg, with its session, sender, traffic parameters and label. */
void rsvp_draft_begin(struct draft *draft, const struct leg *leg, enum rsvp_type type);
/* Starts an answer to a message that has no leg, with the objects of it that are `kept`. */
void rsvp_draft_answer(struct draft *draft, const struct neighbor *neighbor,
                       const struct rsvp_message *message, enum rsvp_type type,
                       const enum rsvp_object *kept, size_t count);

bool rsvp_leg_port_is_free(const struct rsvp *rsvp, const struct data_link *data_link);
struct channel_set rsvp_leg_free_channels(const struct rsvp *rsvp, const struct te_link *te_link);
/* Whether a channel may be free soon: its call is not yet up, is going, or is that of `name`. */
bool rsvp_leg_link_is_contended(const struct rsvp *rsvp, const struct te_link *te_link,
                                const char *name);
struct leg *rsvp_leg_open(struct connection *connection, enum direction direction,
                          struct data_link *data_link);
/* Tells no one. */
void rsvp_leg_close(struct leg *leg);
void rsvp_leg_free(struct leg *leg);
/* The leg that a message without a usable RSVP_HOP is about, or NULL. */
struct leg *rsvp_leg_find(const struct neighbor *neighbor, enum direction direction,
                          const struct rsvp_message *message);
/* Sends its Path or Resv if that differs from the last. */
void rsvp_leg_update(struct leg *leg);
void rsvp_leg_schedule_refresh(struct leg *leg);
void rsvp_leg_keep_alive(struct leg *leg, const struct rsvp_message *message);
void rsvp_leg_doom(struct leg *leg, struct problem problem);
/* `what` has befallen its neighbour's control plane, as in "has restarted". */
void rsvp_leg_doom_by_neighbor(struct leg *leg, const char *what);

/* connection.c */
struct connection *rsvp_connection_create(struct rsvp *rsvp, const struct call_terms *terms);
/* The next one after `previous` that belongs to the call and is not released, or NULL. */
struct connection *rsvp_connection_next_of(const struct rsvp *rsvp, const struct call *call,
                                           const struct connection *previous);
void rsvp_connection_advance(struct connection *connection);
void rsvp_connection_review_soon(struct connection *connection);
/* Whether `instant` has come; if not, the connection is reviewed when it has. */
bool rsvp_connection_reached(struct connection *connection, usec_t instant);
/* Whether a pair begins here; and whether this node is only passed by one LSP of a pair. */
bool rsvp_connection_branches(const struct connection *connection);
bool rsvp_connection_is_within_pair(const struct connection *connection);
bool rsvp_connection_is_protected(const struct connection *connection);
bool rsvp_connection_deletion_is_reflected(const struct connection *connection);
/* Closes a leg, after telling its neighbour if `tell`, and deals with what follows. */
void rsvp_connection_lose_leg(struct leg *leg, const struct problem *problem, bool tell);
void rsvp_connection_tear_downstream(struct connection *connection);
/* Tears it down, and sends `problem` upstream unless that is NULL. */
void rsvp_connection_release(struct connection *connection, const struct problem *problem);
/* call.abandon: the launcher says that the call is deleted, and its PathTear may not get here. */
void rsvp_connection_abandon(void *engine, struct request *request);
void rsvp_connection_free(struct connection *connection);

/* switching.c */
void rsvp_switching_update(struct connection *connection);
bool rsvp_switching_is_undecided(const struct connection *connection);
void rsvp_switching_note_light(struct leg *leg);
/* The leg is about to go for a fault of the control plane: selectors beyond need not wait. */
void rsvp_switching_indicate_defect(const struct leg *leg);
/* Stages the removal of one cross-connect, and empties it. */
void rsvp_switching_unwire(struct node *node, struct cross_connect *wired);

/* path.c */
void rsvp_path_draft(struct draft *draft, const struct leg *leg, enum rsvp_type type);
void rsvp_path_receive(struct neighbor *neighbor, const struct rsvp_message *path);
void rsvp_path_receive_recovery(struct neighbor *neighbor, const struct rsvp_message *path);
/*
 * Whether a restarted node must leave a message unacknowledged, so that it comes again: its sender
 * has yet to claim its calls, or LMP has yet to learn its TE link.
 */
bool rsvp_path_is_premature(const struct neighbor *neighbor, const struct rsvp_message *message);
void rsvp_path_send_tear(const struct leg *leg);
void rsvp_path_receive_tear(struct neighbor *neighbor, const struct rsvp_message *tear);

/* resv.c */
void rsvp_resv_draft(struct draft *draft, const struct leg *leg);
void rsvp_resv_receive(struct neighbor *neighbor, const struct rsvp_message *resv);
void rsvp_resv_refuse(struct neighbor *neighbor, const struct rsvp_message *resv,
                      const struct problem *problem);
void rsvp_resv_receive_error(struct neighbor *neighbor, const struct rsvp_message *error);
void rsvp_resv_receive_tear(struct neighbor *neighbor, const struct rsvp_message *tear);

/* error.c */
/* A problem found here, about `te_link` or, if that is NULL, this node. */
struct problem rsvp_problem_here(const struct rsvp *rsvp, const struct te_link *te_link,
                                 uint8_t code, uint16_t value, const char *format, ...)
    PRINTF_LIKE(5, 6);
struct problem rsvp_problem_read(const struct rsvp *rsvp, const struct rsvp_message *message);
void rsvp_problem_write(struct draft *draft, const struct rsvp *rsvp, const struct problem *problem,
                        uint8_t flags);
/* Whether the same request may well succeed in a moment. */
bool rsvp_problem_is_transient(const struct problem *problem);
/* PathErr: for a leg whose state is being removed; and for a Path that made none. */
void rsvp_error_send(const struct leg *leg, const struct problem *problem, uint8_t flags);
void rsvp_error_refuse(struct neighbor *neighbor, const struct rsvp_message *path,
                       const struct problem *problem, uint8_t flags);
void rsvp_error_receive(struct neighbor *neighbor, const struct rsvp_message *error);

/* notify.c */
bool rsvp_fault_on_leg(const struct leg *leg, struct problem *fault);
/* Whether every leg on that side has one. */
bool rsvp_fault_on_side(const struct connection *connection, enum direction side,
                        struct problem *fault);
void rsvp_notify_update(struct leg *leg);
void rsvp_notify_receive(struct neighbor *neighbor, const struct rsvp_message *notify);
void rsvp_notify_forget(struct leg *leg);

/* outage.c */
void rsvp_outage_note(struct rsvp *rsvp, const struct problem *problem);
/* Forgets what routing now knows too. */
void rsvp_outage_review(struct rsvp *rsvp);
/* Remembers the route of a leg that is closing, if its call may come back. */
void rsvp_outage_note_route(const struct leg *leg);
/* The call's last route from here, or NULL. */
const struct former_route *rsvp_outage_former_route(const struct connection *connection);
void rsvp_outage_note_setback(const struct connection *connection);
/* Whether the call has been down for so long that routing has told of its old route's end. */
bool rsvp_outage_is_old(const struct connection *connection);
/* The one after `previous`, or the first, or NULL. */
const struct outage *rsvp_outage_next(const struct rsvp *rsvp, const struct outage *previous);

/* route.c */
/* Opens the downstream legs, or gives the connection up. */
void rsvp_route_connection(struct connection *connection);
/* The upstream leg whose wavelength this node cannot change, or NULL. */
struct leg *rsvp_route_binding_leg(const struct connection *connection);
bool rsvp_route_may_retune(const struct connection *connection, const struct te_link *te_link);
/* The channels on which the connection may leave by a link. If none, the reason is noted. */
struct channel_set rsvp_route_usable(struct connection *connection, const struct te_link *te_link,
                                     bool note);
/* Gives a new downstream leg its session, or that of its `sibling` if not NULL. */
void rsvp_route_name_leg(struct leg *leg, const struct leg *sibling, uint32_t egress);
uint32_t rsvp_route_pick_channel(const struct connection *connection,
                                 const struct channel_set *usable,
                                 const struct channel_set *preferred);
/* How many of the waypoints ahead lie in this domain. */
size_t rsvp_route_local_count(const struct connection *connection);

/* Where the call must get to next, once it has passed this domain's waypoints. */
struct goal {
    uint32_t address; /* an end point, or 0 for any in `as` */
    uint32_t as;
};
struct goal rsvp_route_goal(const struct connection *connection);

/* expand.c */
/* A plan of no ways means that the call leaves the domain here. On failure the reason is noted. */
bool rsvp_expand_route(struct connection *connection, bool at_entry, struct plan *plan);
/* The pair that the call's source would plan if it saw the domain. False if there is none. */
bool rsvp_expand_from_client(struct connection *connection, struct plan *plan);

/* homing.c */
/* Whether this client is to begin a pair, and on which access links. */
bool rsvp_homing_choose(struct connection *connection, struct te_link *homes[LEGS_MAX]);
/* Crankback for such a pair. False, with nothing done, if the leg is not part of one. */
bool rsvp_homing_retry(struct leg *leg, const struct problem *problem);
/* Gives the attempt up if its two LSPs are halves of different pairs. */
void rsvp_homing_compare(struct connection *connection);

/* protect.c */
/*
 * Two disjoint paths from here to a node as far along `shortest` as can be; false if there are
 * none. If `hopeful`, channels that the database shows as taken may just have been freed.
 */
bool rsvp_protect_find_pair(const struct ted *ted, const struct cspf_request *request,
                            const struct cspf_path *shortest, bool hopeful,
                            struct cspf_path pair[2]);

/* crankback.c */
void rsvp_crankback_note(struct connection *connection, const struct problem *problem);
void rsvp_crankback_avoid(struct connection *connection, struct place place);
bool rsvp_crankback_avoids(const struct connection *connection, struct place place);
/* A downstream leg has failed during set-up. This closes it. */
void rsvp_crankback_retry(struct leg *leg, const struct problem *problem);
/* The other channels on which the call could reach this node by the same route. */
struct channel_set rsvp_crankback_other_channels(const struct connection *connection);
void rsvp_crankback_give_up(struct connection *connection);
void rsvp_crankback_reset(struct connection *connection);

/* source.c */
void rsvp_source_add(void *engine, struct request *request);
void rsvp_source_delete(void *engine, struct request *request);
void rsvp_source_adopt(struct connection *connection);
void rsvp_source_review(struct connection *connection);
void rsvp_source_confirmed(struct connection *connection);
void rsvp_source_refused(struct connection *connection, const struct problem *problem);
/* A call that was up has lost its route. */
void rsvp_source_lose(struct connection *connection, const struct problem *problem);
void rsvp_source_released(struct connection *connection);

/* restart.c */
void rsvp_restart_begin(struct rsvp *rsvp);
void rsvp_restart_review_soon(struct rsvp *rsvp);
/* What Hello says: the Recovery Time while anything is left to recover, else 0. */
uint32_t rsvp_restart_recovery_ms(const struct rsvp *rsvp);
/* Makes a leg of what the switch still holds on a port for that call; else NULL. */
struct leg *rsvp_restart_claim(struct rsvp *rsvp, struct data_link *data_link,
                               enum direction direction, const struct call_terms *terms);
/* Whether the switch holds cross-connects of that call which no neighbour has claimed yet. */
bool rsvp_restart_awaits(const struct rsvp *rsvp, const char *name);
/* Removes those cross-connects. */
void rsvp_restart_abandon(struct rsvp *rsvp, const char *name);
/* The neighbour has withdrawn a leg of a connection that is still being recovered. */
void rsvp_restart_disclaim(struct leg *leg);
void rsvp_restart_forget(struct rsvp *rsvp, struct remnant *remnant);
/* What a node does for a neighbour that has restarted. */
void rsvp_restart_help(struct neighbor *neighbor);
void rsvp_restart_status(const struct rsvp *rsvp, struct status *status);

/* show.c */
json_t *rsvp_show_sessions(void *engine);
void rsvp_describe_call(void *engine, struct request *request);
/* A line of the timeline. Takes the reference to `fields`, an object or NULL. */
void rsvp_journal(const struct connection *connection, const char *event,
                  const struct problem *problem, json_t *fields);

#endif
