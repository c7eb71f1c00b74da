/* Fault management (RFC 4204, section 6): its state, and its entry points. Part of engine.h. */
#ifndef NODES_LMP_FAULT_H
#define NODES_LMP_FAULT_H

#include "lib/wire/lmp/lmp.h"
#include "nodes/core/node.h"

struct lmp;
struct lmp_te_link;
struct lmp_neighbor;
struct lmp_port;

/* What a node answers a neighbour that has reported a loss of light. */
enum lmp_answer {
    ANSWER_NONE,
    ANSWER_IDLE, /* the port is not allocated here */
    ANSWER_DARK, /* no light reaches the port's input either */
    ANSWER_SENDING,
};

struct lmp_port_status {
    bool lost;  /* the light of an established call has gone out */
    bool asked; /* the neighbour says the same of its end */
    enum lmp_answer answer;
    bool tell_lost, tell_answer; /* until a ChannelStatus with it is acknowledged */
    uint32_t report_id;          /* of the neighbour's newest message about its end, or 0 */
};

struct lmp_te_link_status {
    struct timer review;
    struct optics_wait detectors; /* runs from a neighbour's report until it can be answered */
    bool blamed;                  /* a `fault` event stands */
    bool news;           /* something is to be told that is not in the outstanding message */
    bool tell_link;      /* the status of the whole TE link */
    bool telling_link;   /* that is what the outstanding message says */
    uint32_t message_id; /* of the outstanding message, or 0 */
};

/* fault.c */
/* Brings the ports, the TE link and the journal into line with the supervisory channel. */
void lmp_fault_note_fibre(struct lmp_te_link *fibre);
/* Names the fibre if it is cut, once its far end is known. */
void lmp_fault_announce(struct lmp_te_link *fibre);

/* channel_status.c */
void lmp_channel_status_init(struct lmp_te_link *fibre);
void lmp_channel_status_note_fibre(struct lmp_te_link *fibre);
void lmp_channel_status_note_light(struct lmp_port *port);
void lmp_channel_status_note_booking(struct lmp_port *port);
/* The adjacency came or went, or the mappings were learned again. */
void lmp_channel_status_resynchronise(struct lmp_te_link *fibre);
/* Whether the neighbour has yet to hear something. */
bool lmp_channel_status_busy(const struct lmp_te_link *fibre);
void lmp_channel_status_receive(struct lmp_neighbor *neighbor, const struct lmp_message *message);
void lmp_channel_status_receive_ack(struct lmp_neighbor *neighbor,
                                    const struct lmp_message *message);
void lmp_channel_status_receive_request(struct lmp_neighbor *neighbor,
                                        const struct lmp_message *message);

#endif
