/* What the two files of a P node's OBGP engine share. */
#ifndef NODES_OBGP_CLIENT_H
#define NODES_OBGP_CLIENT_H

#include "nodes/obgp/common.h"

struct obgp_client {
    struct restart restart; /* comes first */
    struct node *node;
    struct bgp *bgp;
    struct client_call *calls;
};

enum transponder {
    TRANSPONDER_IDLE,
    TRANSPONDER_CONNECTING,
    TRANSPONDER_CONNECTED,
    TRANSPONDER_DISCONNECTING,
};

/* One end of a call. The source's outlives a failure, until the user deletes the call. */
struct client_call {
    struct obgp_client *client;
    struct obgp_call call;
    struct obgp_path route; /* of a strict call, for a gateway that has restarted */
    uint8_t mode;
    struct call *hold;
    struct bgp_peer *peer; /* NULL while the session is lost */
    struct timer grace;
    bool fell_silent;

    enum transponder transponder;
    struct data_link *link;
    struct fabric_wait wait;
    bool told_to_disconnect; /* the gateway waits for the answer, whatever it has said since */

    bool released; /* the gateway holds nothing for it, or is out of reach */
    bool deleting;
    struct obgp_error error; /* why it is not up */
    struct request *adding, *deleted;
    UT_hash_handle hh;
};

struct client_call *obgp_client_call_find(const struct obgp_client *client, const char *name);
struct client_call *obgp_client_call_create(struct obgp_client *client,
                                            const struct obgp_message *message,
                                            struct bgp_peer *peer);
void obgp_client_call_free(struct client_call *call);
void obgp_client_call_send(const struct client_call *call, enum obgp_operation operation);

/* Gives up the call without the gateway. `error` may be NULL. This may free it. */
void obgp_client_call_release(struct client_call *call, const struct obgp_error *error);

/* The same, because the gateway is out of reach. */
void obgp_client_call_give_up(struct client_call *call);

void obgp_client_call_receive(struct obgp_client *client, struct bgp_peer *peer,
                              const struct obgp_message *message);
void obgp_client_call_lose_session(struct client_call *call);

#endif
