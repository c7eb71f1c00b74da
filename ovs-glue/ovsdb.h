/* Transactions on the Open_vSwitch database (RFC 7047; ovs-vswitchd.conf.db(5)). */
#ifndef OVS_GLUE_OVSDB_H
#define OVS_GLUE_OVSDB_H

#include "lib/failure.h"

#include <jansson.h>
#include <stdint.h>

enum ovsdb_port_type {
    OVSDB_DEVICE, /* an interface that exists already */
    OVSDB_TAP,    /* a tap device, which the switch makes and holds the other side of */
    OVSDB_LOCAL,  /* such a tap, with the name of its bridge. Its number is OPENFLOW_LOCAL_PORT */
    OVSDB_PATCH,
};

struct ovsdb_port {
    const char *name;
    enum ovsdb_port_type type;
    uint32_t number;  /* in OpenFlow */
    const char *peer; /* of a patch port */
    uint32_t mtu;     /* of a local port, which would else get the least of the other ports' */
};

/*
 * The bridges and ports of a switch that has yet to start. A zeroed plan is empty and ready. The
 * OpenFlow port numbers that it asks for are taken on trust, and are not read back.
 */
struct ovsdb_plan {
    json_t *bridges; /* each name's array of references to ports */
    json_t *inserts;
};

/* A bridge is planned with its first port. It forwards nothing until it is given flows. */
void ovsdb_plan_port(struct ovsdb_plan *plan, const char *bridge, const struct ovsdb_port *port);
void ovsdb_plan_free(struct ovsdb_plan *plan);

/* Each of these returns the operations of a transaction. */

/* Fills an empty database. With `offload`, TCP crosses the switch in segments of up to 64 KiB. */
json_t *ovsdb_populate(const struct ovsdb_plan *plan, bool offload);
/* Waits up to `timeout_ms` for the switch to obey, and then lists the ports that it refused. */
json_t *ovsdb_await_switch(unsigned timeout_ms);

/* The first "error" in a transaction's results, or NULL. `details` is never left NULL. */
const char *ovsdb_find_error(const json_t *results, const char **details);

/* From the results of ovsdb_await_switch(): why the switch could not make a port, or NULL. */
const char *ovsdb_find_refused_port(const json_t *results);

/* Takes the reference to `operations`. Returns their results, or NULL if none came. */
json_t *ovsdb_transact(const char *path, json_t *operations, struct failure *failure);

#endif
